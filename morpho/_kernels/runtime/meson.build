modules += ['runtime/dispatch', 'runtime/openmp', 'runtime/team', 'runtime/thread_limits']
modules += ['runtime/counters']
