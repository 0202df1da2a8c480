modules += [
  'objects/basins',
  'objects/boundaries',
  'objects/hulls',
  'objects/level_queue',
  'objects/peaks',
  'objects/spacing',
]
primitives += files('unequal.c')
