"""Every replaced function against its original, in each mode of the patch."""

import itertools
import os

import numpy as np
import pytest
from differential import Trial
from versions import SKIMAGE

import morpho
from morpho._core import traits
from morpho._patch import modes
from morpho._patch.checking import probes
from morpho._patch.targets import NAMES

EVERY_TARGET = [(package, name) for package, names in NAMES.items() for name in names]
_SLOW = {"medial_axis": 3, "regionprops": 5}  # The originals are.
_ROUNDS = int(os.environ.get("MORPHO_TEST_ROUNDS", 1))  # More try that many times the seeds.
STRICT = modes.Mode(strict=True)


@pytest.fixture(autouse=True, scope="module")
def _patched():
    with morpho.patch():
        yield


@pytest.mark.parametrize(("package", "name"), EVERY_TARGET)
def test_random_calls(package, name):
    trial = Trial(package, name)
    seeds = range(_SLOW.get(name, 24) * _ROUNDS)
    assert not [(seed, fault) for seed in seeds for fault in trial.faults(trial.random(seed))]


@pytest.mark.parametrize(("package", "name"), EVERY_TARGET)
def test_ordinary_calls_are_served(package, name):
    """Or else a patch that handed everything back would pass."""
    if name == "watershed" and SKIMAGE < (0, 25, 2):
        pytest.skip("this release floods in another order")
    trial = Trial(package, name)
    makers = [trial.random(seed, is_ordinary=True) for seed in range(_SLOW.get(name, 8))]
    makers = [
        make for make in makers if trial.is_safe(make) and not trial.outcome(None, make).error
    ]
    assert all(trial.is_served(trial.outcome(modes.DEFAULT, make)) for make in makers)
    is_exact = any(trial.is_served(trial.outcome(STRICT, make)) for make in makers)
    rounds = name in ("perimeter", "perimeter_crofton", "regionprops")
    assert is_exact or rounds or (name == "thin" and SKIMAGE < (0, 25))


@pytest.mark.parametrize(("package", "name"), EVERY_TARGET)
def test_probes_pass_this_release_and_catch_a_change(package, name):
    target = Trial(package, name).server._target
    if name == "watershed" and SKIMAGE < (0, 25, 2):
        pytest.skip("this release floods in another order")
    assert probes.mismatch_of(target) is None
    original = target.original
    target.original = lambda **arguments: [original(**arguments)]
    assert "other" in probes.mismatch_of(target)


@pytest.mark.parametrize(
    ("trait", "usual", "unusual"),
    [
        (traits.HUGE, np.int64(-(2**52)), [2**52, -(2**52) - 1, -(2**63), 2**63 - 1]),
        (traits.HUGE, np.uint64(2**53 - 1), [2**53, 2**64 - 1]),
        (traits.INFINITE, np.finfo("f4").min, [np.inf, -np.inf, np.nan]),
        (traits.INFINITE, np.finfo("f8").max, [np.inf, -np.inf]),
        (traits.ODD_BYTES, np.uint8(1), [2, 128]),
    ],
)
@pytest.mark.parametrize("size", [1, 7, 8, 67, 2**19 + 3])
def test_the_scan_finds_a_single_unusual_value(trait, usual, unusual, size):
    screen = traits.Screen(frozenset(), frozenset(), frozenset(), trait)
    for at, value in itertools.product({0, size // 2, size - 1}, unusual):
        values = np.full(size, usual)
        image = values.view(bool) if trait == traits.ODD_BYTES else values
        assert not screen.traits((image,), {})
        values[at] = value
        assert screen.traits((image,), {}) == trait
