modules += ['common/levels']
primitives += files('bits.c')
