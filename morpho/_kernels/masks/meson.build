modules += ['masks/packing', 'masks/rank', 'masks/runs', 'masks/sites']
primitives += files('counters.c')
