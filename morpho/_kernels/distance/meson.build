modules += ['distance/chamfer', 'distance/drops', 'distance/euclidean']
primitives += files('drops.c', 'envelope.c', 'relax.c', 'search.c', 'slices.c', 'sweeps.c')
