"""The notice, `strict`, `check` and the report, as a program sees them."""

import gc
import multiprocessing
import pickle
import threading

import numpy as np
import pytest
from processes import output_of, python
from samples import equal
from scipy import ndimage as ndi
from skimage import measure, morphology as ski

import morpho

DIP = np.uint8([[9, 8, 9], [9, 9, 9], [9, 9, 9]])


def rows_of(patch):
    return {line.split()[0]: line.split()[1:] for line in patch.report().splitlines()}


def test_the_notice_is_one_line_once_and_no_warning():
    code = f"""
import sys, numpy as np, skimage, morpho
def work(image): return skimage.morphology.white_tophat(np.uint8(image), np.eye(3)).max()
morpho.patch()
print(work([[9] * 3] * 3), file=sys.stderr)
print(work({DIP.tolist()}), work({DIP.tolist()}))"""
    done = python("-W", "error", "-c", code)
    unchanged, notice = done.stderr.splitlines()
    assert (done.stdout, unchanged) == ("1 1\n", "0")
    assert all(word in notice for word in ("white_tophat", "wraps", "--strict"))


def test_a_mode_holds_while_any_patch_asks_for_it():
    wrapped = ski.white_tophat(DIP, np.eye(3))
    with morpho.patch():
        with morpho.patch(strict=True), morpho.patch():
            equal(ski.white_tophat(DIP, np.eye(3)), wrapped)
        assert ski.white_tophat(DIP, np.eye(3)).max() < wrapped.max()


def test_strict_raises_what_the_original_does():
    with morpho.patch():
        assert ski.erosion(DIP.tolist()).min() == ski.erosion(np.float16(DIP)).min() == 8
    with morpho.patch(strict=True):
        with pytest.raises(AttributeError):
            ski.erosion(DIP.tolist())
        with pytest.raises(RuntimeError):
            ski.erosion(np.float16(DIP))


@pytest.mark.parametrize(
    ("labels", "index"), [(np.uint8([1, 255]), [1, 255]), ([1, 2], np.array(1))]
)
def test_strict_raises_scipys_odd_errors_too(labels, index):
    def outcome():
        try:
            return ndi.maximum([1, 2], labels, index).tolist()
        except (IndexError, TypeError):
            return None

    with np.errstate(over="ignore"):
        expected = outcome()
        with morpho.patch(strict=True):
            assert outcome() == expected
        with morpho.patch():
            assert outcome() == ([1, 2] if np.ndim(index) else 1)


def test_check_tells_a_correction_from_a_fault():
    with morpho.patch(check=True) as patch:
        assert ski.white_tophat(DIP, np.eye(3)).max() == 255
    (row,) = [line for line in patch.report().splitlines() if line.startswith("correction:")]
    assert all(part in row for part in ("white_tophat", "test_patch_modes.py:", "1 of 9", "255"))
    assert "fault" not in patch.report()


def test_checked_calls_take_effect_once():
    def program():
        image, rng = np.arange(49).reshape(7, 7) % 5, np.random.default_rng(1)
        assert ski.dilation(image, out=image) is image
        ndi.minimum_filter(image[:-1], 2, output=image[1:])
        ski.flood_fill(image, (0, 0), 1, tolerance=1, in_place=True)
        return image, ski.medial_axis(image > 2, rng=rng), rng.random()

    expected = program()
    with morpho.patch(check=True) as patch:
        np.testing.assert_equal(program(), expected)
        ski.medial_axis(np.pad(np.ones((8, 30), bool), 1))  # Both must break its ties alike.
    assert rows_of(patch)["skimage.morphology.medial_axis"][0] == "2"
    assert patch.report().endswith("Every result was the same both ways.")


def test_regions_are_checked_as_the_program_reads_them(monkeypatch):
    labels = np.pad(np.tri(5, dtype=int), 1)
    (plain,) = measure.regionprops(labels)
    gc.collect()  # The regions of earlier checks.
    area, centroid = type(plain).area, plain.centroid
    monkeypatch.setattr(type(morpho.regionprops(labels)[0]), "extent", property(lambda _: np.pi))
    with morpho.patch(check=True) as patch:
        (region,) = measure.regionprops(labels)
        assert type(region) is type(plain)
        assert (region.centroid, region["extent"]) == (centroid, 0.6)
    (fault,) = [line for line in patch.report().splitlines() if line.startswith("fault:")]
    assert "RegionProperties.extent at" in fault
    assert rows_of(patch)["RegionProperties.centroid"][0] == "1"
    del region
    gc.collect()
    assert type(plain).area is area


def test_editing_a_regions_images_is_no_fault():
    labels = np.pad(np.tri(5, dtype=int), 1)
    with morpho.patch(check=True) as patch:
        first, second = (measure.regionprops(labels, labels * 9.0)[0] for _ in range(2))
        first.image[0, 0] = False
        second.image_intensity[...] -= 2
        assert (first.area, second.intensity_mean) == (14, 7)
    assert rows_of(patch)["RegionProperties.intensity_mean"][0] == "1"
    assert patch.report().endswith("Every result was the same both ways.")


def test_check_runs_the_programs_own_properties_once():
    def program():
        rng = np.random.default_rng(1)

        def sample(mask):
            return rng.random()

        return measure.regionprops_table(np.diag([1, 2]), None, ["area"], extra_properties=[sample])

    expected = program()
    with morpho.patch(check=True) as patch:
        np.testing.assert_equal(program(), expected)
    assert rows_of(patch)["RegionProperties.area"][0] == "2"
    assert patch.report().endswith("Every result was the same both ways.")


def test_a_report_covers_its_own_patch_and_counts_every_thread():
    def work():
        for _ in range(200):
            ndi.label(DIP)

    with morpho.patch() as outer:
        ndi.label(DIP)
        with morpho.patch() as inner:
            threads = [threading.Thread(target=work) for _ in range(4)]
            [thread.start() for thread in threads], [thread.join() for thread in threads]
        ndi.label(DIP)
    assert rows_of(outer)["scipy.ndimage.label"][0] == "802"
    assert rows_of(inner)["scipy.ndimage.label"][0] == "800"
    assert pickle.loads(pickle.dumps(inner)).report() == inner.report()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_workers_take_the_mode_and_join_the_report(method):
    with morpho.patch(check=True) as patch, multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply(ski.white_tophat, (DIP, np.eye(3))).max() == 255
    assert rows_of(patch)["skimage.morphology.white_tophat"][0] == "1"
    assert "correction:" in rows_of(patch)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_workers_of_workers_add_up_and_share_one_notice():
    code = """
import os, numpy as np, morpho
from scipy import ndimage
def work(depth):
    with morpho.patch() as patch:
        for _ in range(2 if depth else 0):
            if not os.fork():
                work(depth - 1), os._exit(0)
        for _ in range(500):
            ndimage.maximum_filter(np.full(3, 2**62 + 1), 3)
        for _ in range(2 if depth else 0):
            os.wait()
    os.write(1, patch.report().splitlines()[1].split()[1].encode() + b" ")
work(2)"""
    done = python("-c", code)
    assert sorted(map(int, done.stdout.split())) == [500] * 4 + [1500] * 2 + [3500]
    assert done.stderr.count("corrected") == 1


def test_workers_that_joblib_reuses_follow_the_mode():
    pytest.importorskip("joblib")
    code = """
        import joblib, morpho, numpy as np, os
        def job():
            from scipy import ndimage
            return int(ndimage.maximum_filter(np.full(3, 2**62 + 1), 3)[0]) - 2**62, os.getpid()
        def go():
            (excess, worker), = joblib.Parallel(2)([joblib.delayed(job)()])
            print(excess)
            return worker
        go()
        with morpho.patch():
            assert len({go(), go(), go()}) < 3
        with morpho.patch(check=True) as patch:
            go()
        print(patch.report().count("correction:"))
        with morpho.patch():
            go()
        go()
    """
    assert "".join(output_of(code).split()) == "01110110"


def test_an_untested_release_is_probed_at_first_use():
    code = """
        import numpy as np, morpho, scipy, scipy.ndimage as ndi
        from scipy.ndimage import _filters
        scipy.__version__ = "9.0.0"
        as_before = _filters._min_or_max_filter
        _filters._min_or_max_filter = lambda *args, **kwargs: as_before(*args, **kwargs) + 1
        with morpho.patch() as patch:
            print(ndi.maximum_filter([1, 2], 3), ndi.maximum_filter([1], 3), ndi.label([1])[1])
        print(patch.report())
    """
    results, *rows = output_of(code).splitlines()
    (label,) = [row for row in rows if "label" in row]
    (changed,) = [row for row in rows if "maximum_filter " in row]
    assert results == "[3 3] [2] 1"
    assert label.split()[:2] == ["scipy.ndimage.label", "1"]
    assert changed.endswith("2  this release gives other results")
