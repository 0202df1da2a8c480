modules += ['runtime/dispatch', 'runtime/team', 'runtime/widening']
primitives += files('bits.c')
