modules += ['arguments/traits', 'arguments/wrapping']
