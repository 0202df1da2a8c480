"""Statistics in exact arithmetic, and values on which rounding goes wrong."""

import math
from fractions import Fraction

import numpy as np

HARD_DTYPES = ["u1", "i2", ">i4", "u8", "i8", "f2", "f4", "f8"]


def hard_values(rng, dtype, shape):
    """Yield values on a high pedestal, at the dtype's top, and of both signs that cancel."""
    dtype, steps = np.dtype(dtype), rng.integers(0, 4, shape)
    signs = np.resize([1, -1], shape)
    if dtype.kind == "f":
        info = np.finfo(dtype)
        yield (2.0 ** (info.nmant + 1) - 1 - steps).astype(dtype)
        yield (float(info.max) * (1 - steps / 8)).astype(dtype)
        yield np.full(shape, 0.1, dtype)
        return
    top, steps = np.array(np.iinfo(dtype).max, dtype), steps.astype(dtype)
    yield (top - steps).astype(dtype)
    yield (np.array(np.iinfo(dtype).min, dtype) + steps).astype(dtype)
    if dtype.kind == "i":
        yield ((top - steps) * signs).astype(dtype)


def as_float(number):
    return float(number) if abs(number) <= np.finfo(float).max else math.inf


def statistics_of(values):
    numbers = sorted(map(Fraction, values.tolist()))
    mean = sum(numbers) / len(numbers)
    variance = sum((number - mean) ** 2 for number in numbers) / len(numbers)
    root = Fraction(math.isqrt(math.floor(variance * 4**200)), 2**200)

    def percentile(percent):
        rank, share = divmod(Fraction(percent * (len(numbers) - 1), 100), 1)
        return numbers[rank] + share * (numbers[math.ceil(rank + share)] - numbers[rank])

    exact = {"sum": sum(numbers), "mean": mean, "variance": variance, "std": root}
    exact |= {"median": percentile(50), **{f"p{p}": percentile(p) for p in (0, 1, 37, 90, 100)}}
    return {name: as_float(number) for name, number in exact.items()}
