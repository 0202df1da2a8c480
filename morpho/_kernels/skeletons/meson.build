modules += [
  'skeletons/branches',
  'skeletons/lookup',
  'skeletons/planes',
  'skeletons/ridges',
  'skeletons/volumes',
]
narrow_primitives += files('tiles.c', 'voxels.c', 'windows.c')
