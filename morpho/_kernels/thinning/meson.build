modules += ['thinning/lookup', 'thinning/planes', 'thinning/ridges', 'thinning/volumes']
primitives += files('tiles.c', 'voxels.c', 'windows.c')
