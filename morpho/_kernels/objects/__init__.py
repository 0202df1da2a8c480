"""The kernels that part a mask into objects, and outline them."""
