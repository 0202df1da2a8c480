"""What morpho.dask promises besides pixels: signatures, laziness, errors, threads and progress."""

import doctest
import inspect
import os
import re
import uuid
import warnings

import numpy as np
import pytest
from processes import output_of, python
from samples import equal, spiral

import morpho

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

IMAGE = np.random.default_rng(0).integers(0, 200, (12, 14), np.uint8)
TABLES = ["find_objects", "regionprops_table"]  # See test_dask_measurements.py.
NAMES = [name for name in morpho.dask.__all__ if name not in [*TABLES, "patch_workers"]]
ROUNDS = [
    name for name in NAMES if re.search("^h_|^extended|reconstruction|fill_holes|marked", name)
]
TWO_PASSES = [name for name in NAMES if re.search("^label|small|clear|^local_m|^distance", name)]
ON_OBJECTS = ["local_thickness", "skeletonize", "split_objects", "watershed"]
REQUIRED = {"h": 9, "radius": 2, "max_radius": 2, "rank": 2, "percentile": 80, "length": 4}
OF_SCIPY = ["percentile_filter", "rank_filter"]


def find(name, module):
    return getattr(morpho.ndimage if module is morpho and name in OF_SCIPY else module, name)


def parameters(name, module=morpho.dask):
    return inspect.signature(find(name, module)).parameters


def call(name, image, module=morpho.dask, **options):
    if name == "remove_small_holes" and image.dtype.kind in "iu":
        image = image.astype(bool)
    given = REQUIRED | dict.fromkeys(
        ["image", "input", "seed", "mask", "ar", "labels", "label_image", "label_img"], image
    )
    required = {key: given[key] for key, it in parameters(name).items() if it.default is it.empty}
    if name in OF_SCIPY and "footprint" not in options:
        required["size"] = 3
    if "radii" in parameters(name) and "radii" not in options:
        required["max_radius"] = 2
    if name == "watershed":
        required |= {
            "markers": image if image.dtype.kind == "c" else (image % 3).astype("i4"),
            "mask": image,
        }
        required["ties"] = "raster"
    return find(name, module)(**(required | options))


def watched(note, image=IMAGE):
    """Return an image in chunks, four for IMAGE, which call `note` whenever one is read."""

    def read(block):
        note()
        return block

    return da.from_array(image, (6, 7)).map_blocks(
        read, meta=image[:0, :0], name=f"read-{uuid.uuid4().hex}"
    )


def test_nothing_else_is_public():
    assert {name for name in vars(morpho.dask) if name[0] != "_"} == set(morpho.dask.__all__)


@pytest.mark.parametrize("name", NAMES)
def test_signatures_are_those_in_memory(name):
    ours, theirs = (
        [(each.name, each.kind, each.default) for each in parameters(name, module).values()]
        for module in (morpho.dask, morpho)
    )
    if name == "watershed":
        theirs = [(key, kind, "raster" if key == "ties" else value) for key, kind, value in theirs]
    if name in ROUNDS + TWO_PASSES + ON_OBJECTS or re.search("^path|granul|spectrum", name):
        theirs.append(("progress", inspect.Parameter.KEYWORD_ONLY, False))
    assert ours == theirs


def test_docstring_examples():
    runner = doctest.DocTestRunner()
    for name in NAMES:
        function = getattr(morpho.dask, name)
        for test in doctest.DocTestFinder().find(function, globs={"morpho": morpho}):
            runner.run(test)
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("name", NAMES)
def test_only_local_operators_are_wholly_lazy(name):
    reads = []
    result = call(name, watched(lambda: reads.append(1)))
    passes = (name in TWO_PASSES + ON_OBJECTS) + (name == "split_objects")
    assert len(reads) >= 4 if name in ROUNDS else len(reads) == 4 * passes
    reads.clear()
    equal(result.compute(), call(name, IMAGE, morpho))
    assert len(reads) == 4
    assert result.ndim == 1 or result.chunks == ((6, 6), (7, 7))


def test_a_chain_is_lazy_without_a_reconstruction():
    reads = []
    image = watched(lambda: reads.append(1))
    chain = morpho.Chain().erosion().geodesic_dilation(steps=3)
    chain(image)
    assert not reads
    chain.reconstruction()(image)
    assert reads


@pytest.mark.parametrize("name", ["fill_holes", "label", "distance_transform"])
def test_one_chunk_of_a_result_reads_one_chunk(name):
    reads = []
    result = call(name, watched(lambda: reads.append(1)))
    reads.clear()
    equal(result[:6, :7].compute(), call(name, IMAGE, morpho)[:6, :7])
    assert len(reads) == 1


def test_a_spiral_is_labelled_in_two_reads():
    reads, path = [], spiral(41)
    image = watched(lambda: reads.append(1), path)
    equal(morpho.dask.label(image).compute(), morpho.label(path))
    assert len(reads) == 2 * image.npartitions


def test_different_calls_can_be_computed_together():
    calls = [("erosion", {"footprint": cells}) for cells in (np.eye(3), np.eye(3)[::-1])]
    calls += [("opening", {"mode": "constant", "cval": cval}) for cval in (0, 255)]
    calls += [(name, {"h": h}) for name in ("h_domes", "h_maxima") for h in (5, 90)]
    calls += [("fill_holes", {"connectivity": connectivity}) for connectivity in (1, 2)]
    calls += [("label", {"background": IMAGE[0, 0]}), ("distance_transform", {"spacing": 2})]
    calls += [("clear_border", {"bgval": 3}), ("remove_small_objects", {"max_size": 1})]
    calls += [(name, {}) for name in NAMES]
    image = da.from_array(IMAGE, (6, 7))
    results = dask.compute(*(call(name, image, **options) for name, options in calls))
    for result, (name, options) in zip(results, calls, strict=True):
        equal(result, call(name, IMAGE, morpho, **options))


@pytest.mark.parametrize("name", NAMES)
def test_empty_images(name):
    empty = np.zeros((0, 9), np.int16)
    options = {"mask": empty > 0} if name == "clear_border" else {}
    result = call(name, da.from_array(empty, 4), **options)
    equal(result.compute(), call(name, empty, morpho, **options))


def test_zarr_to_zarr(tmp_path):
    zarr = pytest.importorskip("zarr")
    store = zarr.create_array(tmp_path / "in.zarr", data=IMAGE, chunks=(5, 4))
    footprint = morpho.disk(6)
    for image, name in [(store, "store"), (da.from_zarr(store), "lazy")]:
        morpho.dask.closing_by_reconstruction(image, footprint).to_zarr(tmp_path / name)
        written = zarr.open_array(tmp_path / name)[:]
        equal(written, morpho.closing_by_reconstruction(IMAGE, footprint))


@pytest.mark.parametrize("name", NAMES)
def test_bad_images_are_refused(name):
    image = da.from_array(IMAGE, 5)
    with pytest.raises(ValueError, match=r"unknown chunk sizes; call \w+.compute_chunk_sizes"):
        call(name, image[image[:, 0] > 50])
    with pytest.raises(TypeError, match="has dtype complex"):
        call(name, image.astype(complex))
    with pytest.raises(ValueError, match="is a scalar"):
        call(name, image.max())


BAD = {
    "axes": 7,
    "outside": "zeros",
    "periodic": "yes",
    "allow_borders": None,
    "ar": None,
    "area_threshold": "large",
    "background": "dark",
    "behavior": None,
    "bgval": "dark",
    "buffer_size": 12,
    "by_reconstruction": None,
    "compactness": "round",
    "kernel": np.ones(3),
    "label_img": None,
    "nansafe": None,
    "num_threads": None,
    "opening": None,
    "signed": None,
    "ties": "skimage",
    "watershed_line": None,
    "workers": "all",
    "connectivity": "all",
    "cval": None,
    "distance": np.nan,
    "dtype": complex,
    "first": "both",
    "footprint": np.ones(3),
    "h": -1,
    "image": None,
    "indices": None,
    "input": None,
    "kind": "half",
    "label_image": None,
    "labels": None,
    "length": 0,
    "markers": da.ones((12, 15), chunks=5),
    "mask": da.ones((12, 15), chunks=5),
    "max_radius": -1,
    "max_size": np.nan,
    "method": "opening",
    "metric": "crow",
    "min_size": np.nan,
    "mode": "clamp",
    "offset": (5, 5),
    "out": IMAGE.copy(),
    "origin": 5,
    "output": IMAGE.copy(),
    "parent": IMAGE,
    "per_label": None,
    "percentile": 101,
    "progress": "yes",
    "radii": [3, 1],
    "operation": "erosion",
    "radius": np.nan,
    "rank": 9,
    "return_indices": True,
    "return_num": None,
    "seed": da.ones((12, 15), chunks=5),
    "shape": "star",
    "size": -1,
    "spacing": (1, 2, 3),
    "steps": 1.5,
    "tree_traverser": IMAGE,
}
ACCEPTED = [("find_boundaries", "background"), ("watershed", "offset")]  # In memory too.


@pytest.mark.parametrize("name", NAMES)
def test_bad_arguments_are_named_before_anything_is_read(name):
    reads = []
    image = watched(lambda: reads.append(1))
    errors = (TypeError, ValueError, *[RuntimeError] * (name in ["median", *OF_SCIPY]))
    for key in parameters(name):
        if BAD[key] is not None and (name, key) not in ACCEPTED:
            with pytest.raises(errors, match=rf"\b{key}\b"):
                call(name, image, **{key: BAD[key]})
            if key not in ("seed", "mask") and "seed" in parameters(name):
                # Comparing these two dtypes takes a look at the pixels.
                pair = {"seed": image.astype("i8"), "mask": image.astype("u8")}
                with pytest.raises((TypeError, ValueError), match=rf"\b{key}\b"):
                    call(name, image, **pair, **{key: BAD[key]})
    assert not reads


def test_a_chain_refuses_out_and_a_mask_of_another_shape():
    image = da.from_array(IMAGE, 5)
    with pytest.raises(TypeError, match="out is a ndarray"):
        morpho.Chain().erosion()(image, IMAGE.copy())
    with pytest.raises(ValueError, match="mask has shape"):
        morpho.Chain().reconstruction(IMAGE.T)(image)


def test_bad_pixels_are_refused():
    image = da.from_array(IMAGE, 5)
    with pytest.raises(ValueError, match="seed is above mask"):
        morpho.dask.reconstruction(image + (image == IMAGE[7, 7]), image)
    with pytest.raises(ValueError, match="markers holds NaN"):
        morpho.dask.fill_holes(image, image * np.nan)
    with pytest.raises(OverflowError, match="dtype int8"):
        morpho.dask.reconstruction(image, image, dtype="i1").compute()
    with pytest.raises(ValueError, match="image holds NaN"):
        morpho.dask.distance_transform(image * np.nan)
    with pytest.raises(ValueError, match="negative label"):
        morpho.dask.remove_small_objects(image.astype("i1"))
    with pytest.raises(ValueError, match="label_image"):
        morpho.dask.label(image / 2)


def test_warnings_are_about_the_whole_image():
    with pytest.warns(UserWarning, match="Only one label"):
        morpho.dask.remove_small_objects(da.ones(4, dtype=int, chunks=2))
    with pytest.warns(UserWarning, match="thinner than 3"):
        morpho.dask.local_maxima(da.ones((2, 9), chunks=2), allow_borders=False)
    band, names = (
        da.ones((1, 4, 4), chunks=2),
        ["fill_holes", "remove_marked_objects", "clear_border"],
    )
    for name in names:
        with pytest.warns(UserWarning, match="axes"):
            call(name, band)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for name in names:
            call(name, band, axes=(0, 1, 2))
            call(name, da.ones((3, 4, 4), chunks=(1, 4, 4))).compute()
        morpho.dask.remove_small_objects(da.from_array([1, 1, 2, 2], 2)).compute()
        morpho.dask.local_maxima(da.ones((3, 4), chunks=2), allow_borders=False).compute()


def test_xarray_keeps_its_data_lazy():
    xarray = pytest.importorskip("xarray")
    reads = []
    image = xarray.DataArray(watched(lambda: reads.append(1)), dims=("y", "x"))
    eroded = image.copy(data=morpho.dask.erosion(image))
    assert not reads
    equal(eroded.values, morpho.erosion(IMAGE))


def test_every_function_works_with_query_planning():
    code = """
        import dask
        dask.config.set({"array.query-planning": True, "scheduler": "sync"})
        import dask.array as da, morpho
        from samples import equal
        sys.path.append(HERE)
        from test_dask_interface import IMAGE, NAMES, call

        image = da.from_array(IMAGE, ((6, 1, 5), (7, 7)))
        for name in NAMES:
            equal(call(name, image).compute(), call(name, IMAGE, morpho))
        for name in ["opening", "h_domes", "label"]:
            equal(call(name, image, axes=0).compute(), call(name, IMAGE, morpho, axes=0))
        chain = morpho.Chain().erosion(mode="wrap").reconstruction()
        equal(chain(image).compute(), chain(IMAGE))
        print(da.array_expr_enabled())
    """
    if not hasattr(da, "array_expr_enabled"):
        pytest.skip("this Dask has no query planning for arrays")
    assert output_of(code.replace("HERE", repr(os.path.dirname(__file__)))) == "True"


def test_importing_without_dask_says_what_to_install():
    done = python("-c", "import sys; sys.modules['dask'] = None; import morpho.dask")
    assert re.search(r"ImportError: .*pip install .*\[dask\]", done.stderr)


def test_tasks_use_one_thread_unless_told_otherwise():
    code = """
        import dask.array as da, morpho, numpy as np
        from morpho.dask._chunked.tasks import from_jobs, name_for

        def threads():
            job = lambda block: np.full(1, morpho.get_workers())
            return from_jobs(name_for("threads"), {(0,): job}, [da.ones(1)], int)

        with morpho.set_workers(3):
            asked, allowed = threads(), morpho.get_workers()
        print(threads().compute()[0], asked.compute()[0] == allowed)
    """
    assert output_of(code, OMP_NUM_THREADS="4") == "1 True"


def test_progress(capsys):
    image, rounds = da.from_array(~spiral(21), 7), []
    morpho.dask.fill_holes(image)
    morpho.dask.fill_holes(image, progress=lambda *report: rounds.append(report))
    assert capsys.readouterr() == ("", "")
    numbers, visits = zip(*rounds, strict=True)
    assert numbers == tuple(range(1, len(rounds) + 1))
    assert visits[0] == 9 > visits[-1] > 0

    morpho.dask.fill_holes(image, progress=True)
    lines = [f"fill_holes: round {number} visits {n} of 9 chunks\n" for number, n in rounds]
    assert capsys.readouterr() == ("", "".join(lines))
