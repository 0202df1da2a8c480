"""Only other kernels use this module: see levels.pxd."""
