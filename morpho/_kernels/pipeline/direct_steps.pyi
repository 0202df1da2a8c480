# Only direct.pyx uses this module; see direct_steps.pxd.
