modules += ['rolling/ball_search']
primitives += files('ball.c')
