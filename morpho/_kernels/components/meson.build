modules += [
  'components/boxes',
  'components/flood',
  'components/forest',
  'components/label_sizes',
  'components/regions',
]
primitives += files('compare.c', 'runs.c')
