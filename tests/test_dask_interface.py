"""What morpho.dask promises besides pixels: signatures, laziness, errors, threads and progress."""

import doctest
import inspect
import re
import uuid

import numpy as np
import pytest
from processes import output_of, python
from samples import equal, spiral

import morpho

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

IMAGE = np.random.default_rng(0).integers(0, 200, (12, 14), np.uint8)
NAMES = morpho.dask.__all__
EAGER = [name for name in NAMES if re.search("^h_|reconstruction|fill_holes|marked", name)]
REQUIRED = {"h": 9, "radius": 2, "max_radius": 2}


def parameters(name, module=morpho.dask):
    return inspect.signature(getattr(module, name)).parameters


def call(name, image, module=morpho.dask, **options):
    given = REQUIRED | dict.fromkeys(["image", "seed", "mask"], image)
    required = {key: given[key] for key in parameters(name) if key in given}
    return getattr(module, name)(**(required | options))


def watched(note):
    """Return IMAGE in four chunks, which call `note` whenever one is read."""

    def read(block):
        note()
        return block

    return da.from_array(IMAGE, (6, 7)).map_blocks(
        read, meta=IMAGE[:0, :0], name=f"read-{uuid.uuid4().hex}"
    )


def test_nothing_else_is_public():
    assert {name for name in vars(morpho.dask) if name[0] != "_"} == set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_signatures_are_those_in_memory(name):
    ours, theirs = (
        [(each.name, each.kind, each.default) for each in parameters(name, module).values()]
        for module in (morpho.dask, morpho)
    )
    if name in EAGER or "by_reconstruction" in parameters(name):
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
def test_only_reconstructions_start_eagerly(name):
    reads = []
    result = call(name, watched(lambda: reads.append(1)))
    assert bool(reads) == (name in EAGER)
    reads.clear()
    equal(result.compute(), call(name, IMAGE, morpho))
    assert reads
    assert result.ndim == 1 or result.chunks == ((6, 6), (7, 7))


def test_a_chain_is_lazy_without_a_reconstruction():
    reads = []
    image = watched(lambda: reads.append(1))
    chain = morpho.Chain().erosion().geodesic_dilation(steps=3)
    chain(image)
    assert not reads
    chain.reconstruction()(image)
    assert reads


def test_one_chunk_of_a_result_reads_one_chunk():
    reads = []
    filled = morpho.dask.fill_holes(watched(lambda: reads.append(1)))
    reads.clear()
    equal(filled[:6, :7].compute(), morpho.fill_holes(IMAGE)[:6, :7])
    assert len(reads) == 1


def test_different_calls_can_be_computed_together():
    calls = [("erosion", {"footprint": cells}) for cells in (np.eye(3), np.eye(3)[::-1])]
    calls += [("opening", {"mode": "constant", "cval": cval}) for cval in (0, 255)]
    calls += [(name, {"h": h}) for name in ("h_domes", "h_maxima") for h in (5, 90)]
    calls += [("fill_holes", {"connectivity": connectivity}) for connectivity in (1, 2)]
    calls += [(name, {}) for name in NAMES]
    image = da.from_array(IMAGE, (6, 7))
    results = dask.compute(*(call(name, image, **options) for name, options in calls))
    for result, (name, options) in zip(results, calls, strict=True):
        equal(result, call(name, IMAGE, morpho, **options))


@pytest.mark.parametrize("name", NAMES)
def test_empty_images(name):
    empty = np.zeros((0, 9), np.int16)
    equal(call(name, da.from_array(empty, 4)).compute(), call(name, empty, morpho))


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
    "by_reconstruction": None,
    "connectivity": 3,
    "cval": None,
    "dtype": complex,
    "first": "both",
    "footprint": np.ones(3),
    "h": -1,
    "image": None,
    "kind": "half",
    "markers": da.ones((12, 15), chunks=5),
    "mask": None,
    "max_radius": -1,
    "method": "opening",
    "mode": "clamp",
    "offset": (5, 5),
    "out": IMAGE.copy(),
    "progress": "yes",
    "radius": np.nan,
    "seed": da.ones((12, 15), chunks=5),
    "shape": "star",
    "spacing": (1, 2, 3),
    "steps": 1.5,
}


@pytest.mark.parametrize("name", NAMES)
def test_bad_arguments_are_named_before_anything_is_read(name):
    reads = []
    image = watched(lambda: reads.append(1))
    for key in parameters(name):
        if BAD[key] is not None:
            with pytest.raises((TypeError, ValueError), match=rf"\b{key}\b"):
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
    with pytest.raises(ValueError, match="dtype is int8"):
        morpho.dask.reconstruction(image, image, dtype="i1").compute()
    with pytest.raises(ValueError, match="masked array"):
        morpho.dask.erosion(da.ma.masked_greater(image, 100)).compute()


def test_importing_without_dask_says_what_to_install():
    done = python("-c", "import sys; sys.modules['dask'] = None; import morpho.dask")
    assert re.search(r"ImportError: .*pip install .*\[dask\]", done.stderr)


def test_tasks_use_one_thread_unless_told_otherwise():
    code = """
        import dask.array as da, morpho, numpy as np
        from morpho.dask._blocks import from_jobs, name_for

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
