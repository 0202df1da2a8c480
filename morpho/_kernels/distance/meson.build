modules += ['distance/chamfer', 'distance/drops', 'distance/euclidean']
primitives += files('drops.c', 'lines.c', 'relax.c')
