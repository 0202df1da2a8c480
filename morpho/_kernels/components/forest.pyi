"""Only other kernels use this module: see forest.pxd."""
