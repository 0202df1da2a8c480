modules += ['masks/packing', 'masks/rank', 'masks/runs']
primitives += files('counters.c')
