modules += ['pipeline/elementary', 'pipeline/nonflat', 'pipeline/rows']
modules += ['pipeline/direct', 'pipeline/shapes', 'pipeline/totals']
primitives += files('blocks.c', 'lines.c', 'totals.c', 'weighted.c')
