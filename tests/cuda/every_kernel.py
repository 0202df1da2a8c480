"""Runs every kernel on the GPU, for compute-sanitizer. `tools/check-gpu` starts it."""

import cupy
import numpy as np
from faults import calls
from gpu_calls import ON_GPU, check
from random_gpu_calls import random_call

# A pool would hide the arrays' ends, and hand out memory that counts as written.
cupy.cuda.set_allocator(None)

for name, images, others in calls():
    check(cupy, name, *images, **others)
rng = np.random.default_rng(0)
for name in ON_GPU:
    for dtype in "u1", "i2", "f4", "f8":
        images, others = random_call(rng, name, np.dtype(dtype), 12_000)
        check(cupy, name, *images, **others)
print("All results equal the CPU's.")
