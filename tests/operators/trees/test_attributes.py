import math
from fractions import Fraction

import numpy as np
import pytest
from reference import limits, neighbourhood
from samples import DTYPES, LAYOUTS, equal, peak_bytes, random_image
from scipy import ndimage

import morpho
from morpho._engines.trees import flooding

ATTRIBUTES = ["area", "diameter", "height", "volume", "std", "inertia"]
SHAPES = [(40,), (9, 11), (12, 1, 5), (4, 3, 5), (3, 2, 3, 3)]


def exact(image, sign):
    """Return the pixels as fractions, negated for the dark components."""
    values = [sign * Fraction(value) for value in np.nan_to_num(image).ravel().tolist()]
    return np.array(values, object).reshape(image.shape)


def components(values, present, connectivity):
    """Yield each node, parents first: its pixels, its level and its parent's, or None."""
    below = np.full(values.shape, None)
    for level in sorted(set(values[present])):
        above = present & (values >= level)
        parts, count = ndimage.label(above, neighbourhood(values.ndim, connectivity))
        for part in (parts == number for number in range(1, count + 1)):
            if values[part].min() == level:
                yield part, level, below[part][0]
                below[part] = level


def measure(attribute, values, part, level, below):
    places, heights = np.argwhere(part), values[part] - (level if below is None else below)
    area = len(places)
    return {
        "area": lambda: area,
        "diameter": lambda: int(np.ptp(places, axis=0).max()) + 1,
        "height": heights.max,
        "volume": heights.sum,
        "std": lambda: math.sqrt((heights**2).sum() / area - (heights.sum() / area) ** 2),
        "inertia": lambda: places.var(axis=0).sum() / area ** (2 / values.ndim),
    }[attribute]()


def cases(rng, dtype, monkeypatch):
    """Yield an image, the pixels that are data, the argument that says so, and a connectivity."""
    for shape in SHAPES:
        bands = rng.integers(1, 7)
        monkeypatch.setattr(flooding, "_band_count", lambda *_, bands=bands: bands)
        levels = random_image(rng, 6, dtype)
        if levels.dtype.kind == "f":
            levels = (levels * 8).round() / 8  # So that no sum rounds.
        elif levels.dtype.kind != "b":
            low, high = limits(dtype)
            near = (
                [low, low + 1, high - 1, high]
                if rng.random() < 0.5
                else high - np.arange(6).astype(object)
            )
            levels[: len(near)] = near
        image = rng.choice(levels, shape)
        present = rng.random(shape) > rng.choice([0, 0, 0.3])
        given = rng.choice(list(LAYOUTS.values()))(image)
        if not present.all():
            given = np.ma.MaskedArray(given, ~present)
            if image.dtype.kind == "f" and rng.random() < 0.5:
                given = given.filled(np.nan)
        yield image, present, given, rng.integers(1, len(shape) + 1)


@pytest.mark.parametrize("attribute", ATTRIBUTES)
@pytest.mark.parametrize("dtype", DTYPES)
def test_filters_equal_their_definition(rng, monkeypatch, attribute, dtype):
    for image, present, given, connectivity in cases(rng, dtype, monkeypatch):
        sign, operation = [(1, "opening"), (-1, "closing")][rng.integers(2)]
        values = exact(image, sign)
        nodes = list(components(values, present, connectivity))
        amounts = [measure(attribute, values, *node) for node in nodes]
        chosen = amounts[rng.integers(len(amounts))]
        if attribute in ("std", "inertia"):
            thresholds = [chosen * (1 + 1e-9), chosen * (1 - 1e-9)]
        elif image.dtype.kind == "f":
            thresholds = [float(chosen) + 0.0625, float(chosen)]
        else:
            thresholds = [int(chosen) + 1, int(chosen)]
        thresholds += [-1, np.inf]
        options = {"connectivity": connectivity}
        profile = morpho.attribute_profile(
            given, thresholds, attribute, operation=operation, **options
        )
        for layer, threshold in zip(profile, thresholds, strict=True):
            expected = image.astype(given.dtype)
            for (part, level, below), amount in zip(nodes, amounts, strict=True):
                if below is None or amount >= threshold:
                    expected[part] = image[part & (values == level)][0]
            alone = getattr(morpho, f"attribute_{operation}")(
                given, attribute, threshold, **options
            )
            for result in (layer, alone):
                equal(np.asarray(result)[present], expected[present])
                assert np.ma.masked_invalid(result)[~present].count() == 0


@pytest.mark.parametrize("attribute", ["height", "area", "volume"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_extinction_values_equal_their_definition(rng, monkeypatch, attribute, dtype):
    for image, present, given, connectivity in cases(rng, dtype, monkeypatch):
        minima = rng.random() < 0.5
        values = exact(image, -1 if minima else 1)
        expected, alive = np.where(present, 0.0, np.nan), []
        for node in reversed(list(components(values, present, connectivity))):
            part = node[0]
            children = [end for end in alive if part[end[1]].all()]
            alive = [end for end in alive if not part[end[1]].all()]
            summit = max(children, key=lambda end: (end[0], -end[1].argmax()), default=(0, part))[1]
            expected[summit] = amount = measure(attribute, values, *node)
            alive.append((amount, summit))
        options = {"connectivity": connectivity, "minima": minima}
        equal(np.ma.filled(morpho.extinction_values(given, attribute, **options), np.nan), expected)


@pytest.mark.parametrize("attribute", ATTRIBUTES)
def test_flooded_bands_on_threads_agree_with_sorted_pixels(engine, rng, attribute):
    image = (ndimage.uniform_filter(rng.random((300, 170)), 3) * 200).astype(np.uint8)
    thresholds = [0.21, 2, 5, 60]
    expected = morpho.attribute_profile(image.astype("f4"), thresholds, attribute)
    equal(morpho.attribute_profile(image, thresholds, attribute), expected.astype("u1"))
    if attribute in ("height", "area", "volume"):
        equal(*(morpho.extinction_values(each, attribute) for each in (image, image.astype("f4"))))


@pytest.mark.parametrize(("pedestal", "unit"), [(1e15, 1), (0, 1e300), (0, 1e-300)])
def test_the_deviation_neither_cancels_nor_overflows(pedestal, unit):
    image = pedestal + unit * np.array([0, 1, 3, 0, 4, 5, 0])
    expected = pedestal + unit * np.array([0.0, 1, 1, 0, 0, 0, 0])
    equal(morpho.attribute_opening(image, "std", 0.9 * unit), expected)


def test_infinite_pixels():
    image = np.array([0, 1, np.inf, np.inf, 0, 2, 0])
    equal(morpho.extinction_values(image), np.array([0, 0, np.inf, np.inf, 0, 2, 0]))
    equal(morpho.attribute_opening(image, "std", 9), np.array([0.0, 1, 1, 1, 0, 0, 0]))
    equal(morpho.extinction_values([np.inf] * 2, "volume"), np.zeros(2))


def test_the_inertia_of_a_long_line_is_exact():
    line = np.ones(5_000_000, np.uint8)  # Its squared places add up to more than 2**64.
    line[0] = 0
    assert morpho.attribute_opening(line, "inertia", 1 / 12 - 1e-12)[1] == 1
    assert morpho.attribute_opening(line, "inertia", 1 / 12)[1] == 0


def test_a_tree_as_deep_as_the_image_is_large():
    ramp = np.arange(2**20, dtype=np.float64).reshape(1024, 1024)
    equal(morpho.attribute_opening(ramp, "height", 10), np.minimum(ramp, ramp.size - 10))
    assert morpho.extinction_values(ramp, "area")[-1, -1] == ramp.size
    assert peak_bytes(morpho.attribute_opening, ramp, "inertia", 1) < 100 * ramp.size


def test_bad_arguments():
    with pytest.raises(ValueError, match=r"^attribute.*'volume', 'std', 'inertia'"):
        morpho.attribute_closing(np.eye(3), "mass", 1)
    with pytest.raises(ValueError, match=r"^attribute.*'height', 'area', 'volume'$"):
        morpho.extinction_values(np.eye(3), "std")
    with pytest.raises(ValueError, match=r"^threshold is NaN"):
        morpho.attribute_opening(np.eye(3), "std", np.nan)
    with pytest.raises(ValueError, match=r"^connectivity"):
        morpho.attribute_opening(np.eye(3), "std", 1, connectivity=4)
