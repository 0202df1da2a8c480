modules += [
  'pipeline/direct',
  'pipeline/elementary',
  'pipeline/nonflat',
  'pipeline/rows',
  'pipeline/shapes',
]
primitives += files('blocks.c', 'lines.c', 'separable.c', 'weighted.c')
