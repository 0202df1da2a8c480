modules += ['ranks/binary_rank', 'ranks/selection']
primitives += files('majority.c', 'networks.c', 'sliding.c')
narrow_primitives += files('binary_rank_sums.c', 'histograms.c')
