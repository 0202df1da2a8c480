"""The row pipeline's Python half.

An operator lists its `steps`; `graph` picks algorithms for them, `layout` fits those to the
cache, `compiler` makes a program of both, and `run` feeds it arrays. Long chains of 3x3 steps
go to `elementary` instead.
"""
