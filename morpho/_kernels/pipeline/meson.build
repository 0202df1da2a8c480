modules += ['pipeline/elementary', 'pipeline/nonflat', 'pipeline/rows']
modules += ['pipeline/direct', 'pipeline/shapes', 'pipeline/totals']
primitives += files('blocks.c', 'lines.c', 'separable.c', 'totals.c', 'weighted.c')
