"""Operators on arrays that lie on a GPU.

`calls` is the way in. It turns each image into a *stack*: a C-ordered CuPy array whose first axis
counts slices, and whose two or three others are spatial. `operators` runs the CPU's recipes on
stacks by the engines, which launch the CUDA C++ in `kernels/` through `device`.
"""
