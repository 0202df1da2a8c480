modules += ['thinning/skeletal']
primitives += files('tiles.c', 'windows.c')
