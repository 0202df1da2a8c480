"""The Python halves of the kernels. They take checked arrays, and know nothing of callers."""
