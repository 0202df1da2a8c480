"""The compiled core: schedulers in Cython over vector primitives in C."""
