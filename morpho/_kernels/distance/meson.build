modules += ['distance/chamfer', 'distance/euclidean']
primitives += files('lines.c', 'relax.c')
