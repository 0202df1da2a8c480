"""Makes a call on the GPU and on the CPU, and compares what comes of it."""

import warnings

import numpy as np

import morpho
from morpho._operators.declaration import declaration_of

DTYPES = [np.dtype(np.dtype(code).name) for code in "?BbHheIifQqd"]
ON_GPU = sorted(
    name
    for name in morpho.__all__
    if callable(function := getattr(morpho, name))
    and hasattr(function, "__dict__")
    and getattr(declaration_of(function), "gpu", False)
)


def example(name, image):
    """Return the images and the other arguments of a typical call."""
    if name == "reconstruction":
        return [np.minimum(image, np.roll(image, 1)), image], {}
    if name.startswith("geodesic"):
        return [np.roll(image, 1), image], {"steps": 3}
    if name.startswith(("remove_small", "binary", "distance", "label")):
        return [image > 1], {"max_size": 2} if name.startswith("remove") else {}
    return [image], {"h": 1} if name.startswith("h_") else {}


def _outcome(name, images, others):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = getattr(morpho, name)(*images, **others)
        except (ValueError, TypeError, OverflowError) as error:
            result = error
    return result, {str(warning.message)[:15] for warning in caught}


def _check_sites(image, distances, indices, spacing=None, axes=None, signed=False, **_):
    """Check that the indices name pixels of the other kind, in the slice, at these distances."""
    axes = tuple(range(image.ndim)) if axes is None else tuple(a % image.ndim for a in axes)
    found = np.isfinite(distances)
    assert (indices[:, ~found] == -1).all()
    way = (indices - np.indices(image.shape))[:, found]
    assert not np.delete(way, axes, axis=0).any()
    lengths = np.linalg.norm(way[list(axes)].T * (1 if spacing is None else spacing), axis=1)
    rtol = max(np.finfo(distances.dtype).eps, 1e-14)
    np.testing.assert_allclose(lengths, abs(distances[found]), rtol=rtol)
    is_object = image[tuple(indices[:, found])] != 0
    assert np.array_equal(is_object, (image[found] == 0) & signed)


def check(gpu, name, *images, **others):
    """Assert that a call has one outcome on both, and changes no input. Return the CPU's."""
    beside = {key: others[key] for key in ("markers", "out") if others.get(key) is not None}
    resident = [gpu.asarray(image) for image in images]
    moved = {key: gpu.asarray(array) for key, array in beside.items()}
    found, found_warnings = _outcome(name, resident, others | moved)
    wanted, wanted_warnings = _outcome(name, images, others)
    for array, image in zip(resident, images, strict=True):
        assert array.get().tobytes() == image.tobytes(), "an input has changed"
    if "out" in moved:
        np.testing.assert_array_equal(moved["out"].get(), others["out"])
    if isinstance(wanted, Exception) or isinstance(found, Exception):
        assert type(found) is type(wanted), (found, wanted)
        return wanted
    assert found_warnings <= wanted_warnings
    assert found_warnings == wanted_warnings or "axes" in others

    first, *rest = found if isinstance(found, tuple) else [found]
    expected = wanted[0] if rest else wanted
    assert isinstance(first, gpu.ndarray)
    assert (first.dtype, first.shape) == (expected.dtype, expected.shape)
    assert first is moved.get("out", first)
    if np.any(np.multiply(others.get("spacing") or 1, 64) % 1):
        # Which of two equally near pixels counts can change the last digit.
        np.testing.assert_allclose(first.get(), expected, rtol=2 * np.finfo(expected.dtype).eps)
    else:
        np.testing.assert_array_equal(first.get(), expected)
    if rest and name == "label":
        assert (type(rest[0]), rest[0]) == (int, wanted[1])
    elif rest:
        assert (rest[0].dtype, rest[0].shape) == (wanted[1].dtype, wanted[1].shape)
        _check_sites(images[0], expected, rest[0].get(), **others)
    return wanted
