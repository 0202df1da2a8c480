modules += ['thinning/skeletal']
primitives += files('tiles.c', 'voxels.c', 'windows.c')
