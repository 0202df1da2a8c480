modules += [
  'objects/basins',
  'objects/boundaries',
  'objects/claims',
  'objects/hulls',
  'objects/level_queue',
  'objects/peaks',
  'objects/spacing',
  'objects/tied_markers',
]
primitives += files('unequal.c')
