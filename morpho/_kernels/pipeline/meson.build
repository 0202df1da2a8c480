modules += ['pipeline/elementary', 'pipeline/rows']
primitives += files('blocks.c', 'lines.c')
