modules += ['components/flood', 'components/forest', 'components/label_sizes']
primitives += files('compare.c', 'runs.c')
