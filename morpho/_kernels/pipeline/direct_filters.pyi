# Only direct.pyx uses this module; see direct_filters.pxd.
