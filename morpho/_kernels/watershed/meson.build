modules += [
  'watershed/basin_lines',
  'watershed/claims',
  'watershed/descent',
  'watershed/level_queue',
  'watershed/priority_flood',
  'watershed/tied_markers',
]
primitives += files('steepest.c')
