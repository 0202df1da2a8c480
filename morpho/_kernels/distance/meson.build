modules += [
  'distance/chamfer',
  'distance/euclidean',
  'distance/paths',
  'distance/residues',
  'distance/sites',
  'distance/thickness',
  'distance/volume_paths',
]
primitives += files('balls.c', 'cubes.c', 'relax.c', 'residues.c')
narrow_primitives += files('envelope.c', 'offers.c', 'search.c', 'slices.c', 'sweeps.c')
