modules += ['arguments/traits']
