modules += ['runtime/dispatch', 'runtime/openmp', 'runtime/simulation', 'runtime/team']
