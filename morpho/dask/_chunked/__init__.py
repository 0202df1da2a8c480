"""The algorithms that work across chunks. They take checked Dask arrays."""
