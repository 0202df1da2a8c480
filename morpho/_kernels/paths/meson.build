modules += ['paths/cones']
primitives += files('layers.c')
