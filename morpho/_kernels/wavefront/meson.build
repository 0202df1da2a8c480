modules += ['wavefront/queue', 'wavefront/scalar', 'wavefront/seeds', 'wavefront/vector']
primitives += files('tiles.c')
