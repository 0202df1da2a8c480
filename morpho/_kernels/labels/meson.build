modules += ['labels/boundaries', 'labels/contacts', 'labels/label_closing']
primitives += files('touching.c')
narrow_primitives += files('unequal.c')
