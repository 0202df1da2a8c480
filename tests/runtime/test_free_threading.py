"""State that threads share. These tests pass with a GIL too, but bite only without one."""

import sysconfig

import numpy as np
import pytest
from processes import output_of
from samples import equal
from together import THREADS, at_once

import morpho
from morpho._core import caches


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="has a GIL")
def test_no_extension_turns_the_gil_on():
    code = """
        import importlib, pkgutil, morpho._kernels as kernels
        names = [it.name for it in pkgutil.walk_packages(kernels.__path__, "morpho._kernels.")]
        for name in names:
            importlib.import_module(name)
        print("morpho._kernels.runtime.team" in names, sys._is_gil_enabled())
    """
    assert output_of(code, PYTHON_GIL="") == "True False"


def test_first_calls_at_once():
    """Each thread meets the lazy imports, the empty caches and the empty pool in its own order."""
    code = f"""
        import random, warnings, numpy as np, morpho
        from calls import ON_A_MASK
        from together import at_once
        warnings.simplefilter("ignore")
        sys.setswitchinterval(1e-5)
        mask = np.random.default_rng(0).random((90, 130)) < 0.7
        def call_all(number):
            names = random.Random(number).sample(list(ON_A_MASK), len(ON_A_MASK))
            with morpho.set_workers(number + 1):
                morpho.erosion(np.zeros((1500, 1500), "u1"), np.ones((9, 9)))
                return {{name: ON_A_MASK[name](mask) for name in names}}
        np.testing.assert_equal(at_once(call_all), [call_all(0)] * {THREADS})
        print("equal")
    """
    assert output_of(code) == "equal"


def test_lazy_names_are_one_object_for_all_threads():
    code = """
        import random, morpho, morpho.ndimage
        from together import at_once
        sys.setswitchinterval(1e-5)
        places = [(morpho, name) for name in morpho._HOMES]
        places += [(morpho.ndimage, name) for name in morpho.ndimage._HOMES]
        def look_up(number):
            order = random.Random(number).sample(places, len(places))
            return {place: getattr(*place) for place in order}
        print(all(found == look_up(0) for found in at_once(look_up)))
    """
    assert output_of(code) == "True"


def test_row_buffers_have_one_owner(rng):
    images = [rng.integers(0, 256, (30, 300 * (1 + n)), np.uint8) for n in range(THREADS)]
    disk = morpho.disk(7)
    expected = [morpho.opening(image, disk) for image in images]

    def repeat(number):
        for _ in range(500):
            equal(morpho.opening(images[number], disk), expected[number])

    at_once(repeat)


def test_cache_keeps_its_bound():
    size = caches._MOST_BYTES // 10
    cache = caches.Cache(lambda number: -number, lambda key, value: size)

    def fill(first):
        most = 0
        for number in range(first, first + 20000):
            assert cache[number,] == -number
            most = max(most, len(cache))
        return most

    assert max(at_once(fill)) == 10
