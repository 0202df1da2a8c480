"""The row pipeline's Python half.

An operator lists its `steps`; `sequences` and `passes` merge and group them, `graph` and `factors`
pick algorithms, `layout` fits those to the cache, `compiler` makes a program of both, and `run`
feeds it arrays. Small images need none of that, and long chains of 3x3 steps go to `elementary`.
"""
