modules += [
  'measure/getters',
  'measure/grouping',
  'measure/hulls',
  'measure/integer_sums',
  'measure/label_hashes',
  'measure/label_tables',
  'measure/plane_outlines',
  'measure/walker',
]
narrow_primitives += files('outline.c', 'values.c')
