modules += ['pixelwise/heights', 'pixelwise/ranges', 'pixelwise/totals', 'pixelwise/widening']
narrow_primitives += files('totals.c')
