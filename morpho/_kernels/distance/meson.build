modules += [
  'distance/chamfer',
  'distance/euclidean',
  'distance/paths',
  'distance/residues',
  'distance/sites',
  'distance/thickness',
]
primitives += files('balls.c', 'relax.c', 'residues.c')
narrow_primitives += files('envelope.c', 'search.c', 'slices.c', 'sweeps.c')
