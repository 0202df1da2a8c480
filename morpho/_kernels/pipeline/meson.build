modules += ['pipeline/elementary', 'pipeline/nonflat', 'pipeline/rows']
primitives += files('blocks.c', 'lines.c', 'weighted.c')
