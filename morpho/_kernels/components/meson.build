modules += [
  'components/boxes',
  'components/flood',
  'components/forest',
  'components/label_sizes',
  'components/largest',
  'components/regions',
]
narrow_primitives += files('compare.c', 'painting.c', 'runs.c')
