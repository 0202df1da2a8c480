modules += [
  'pixelwise/halves',
  'pixelwise/heights',
  'pixelwise/ranges',
  'pixelwise/totals',
  'pixelwise/widening',
]
narrow_primitives += files('float16.c', 'totals.c')
