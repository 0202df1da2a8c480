modules += ['wavefront/queue', 'wavefront/scalar', 'wavefront/vector']
primitives += files('tiles.c')
