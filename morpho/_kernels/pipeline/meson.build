modules += [
  'pipeline/direct',
  'pipeline/direct_filters',
  'pipeline/direct_steps',
  'pipeline/elementary',
  'pipeline/nonflat',
  'pipeline/rows',
  'pipeline/shapes',
]
primitives += files('blocks.c', 'lines.c', 'separable.c', 'weighted.c')
