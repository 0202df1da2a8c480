import os
import re
from importlib.util import find_spec

import numpy as np
import pytest
import tifffile
from PIL import Image
from processes import python
from skimage import data

from morpho._cli import pictures
from morpho._cli.main import main
from morpho._cuda.report import why_no_gpu

COLOUR = data.astronaut()[:48, :64]


@pytest.fixture(autouse=True)
def single_runs(monkeypatch):
    monkeypatch.setattr("morpho._cli.demo._SECONDS_OF_RUNS", 1e-9)


def test_demo_as_a_command(tmp_path):
    done = python("-m", "morpho", "demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for fact in ("scikit-image:", "pixels equal:  yes", "kernel set:", "threads:"):
        assert fact in done.stdout
    assert (tmp_path / "morpho-demo.png").exists()


@pytest.mark.parametrize(
    ("name", "mode"),
    [("a.png", mode) for mode in ("RGB", "RGBA", "LA", "P", "1", "I;16")]
    + [("a.jpg", "RGB"), ("a.jpg", "CMYK"), ("a.tif", "1"), ("a.tif", "P"), ("a.tif", "F")],
)
def test_demo_reads_pictures(tmp_path, capsys, name, mode):
    Image.fromarray(COLOUR).convert("L" if mode == "I;16" else "RGB").convert(mode).save(
        tmp_path / name
    )
    assert main(["demo", str(tmp_path / name), "--out", str(tmp_path / "out.png")]) == 0
    assert "64 x 48" in capsys.readouterr().out
    with Image.open(tmp_path / "out.png") as picture:
        assert picture.size == (2 * 64 + 8, 48)


@pytest.mark.parametrize(
    "pixels",
    [
        COLOUR * np.uint16(257),
        COLOUR[..., 0].astype(np.int64),
        np.where(COLOUR[..., 0] > 99, np.nan, COLOUR[..., 1]),
        np.where(COLOUR[..., 0] > 99, -1.7e308, 1.7e308),
    ],
)
def test_demo_keeps_a_tiffs_depth(tmp_path, capsys, pixels):
    tifffile.imwrite(tmp_path / "a.tif", pixels)
    assert main(["demo", str(tmp_path / "a.tif"), "--out", str(tmp_path / "out.png")]) == 0
    assert str(pixels.dtype) in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments",
    [
        ["missing.png"],
        ["."],
        ["text.png"],
        ["cut.png"],
        ["cut.tif"],
        ["a.png", "--out", "no/a.png"],
        ["a.png", "--out", "a.png"],
        ["a.png", "--out", "long" * 99],
        ["long" * 99],
    ],
    ids=lambda arguments: " ".join(arguments)[:30],
)
def test_bad_files_get_one_line(tmp_path, monkeypatch, capsys, arguments):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text.png").write_text("not a picture")
    for suffix in ("png", "tif"):
        Image.fromarray(COLOUR).save(f"a.{suffix}")
        (tmp_path / f"cut.{suffix}").write_bytes((tmp_path / f"a.{suffix}").read_bytes()[:300])
    assert main(["demo", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert os.path.normpath(arguments[-1]) in line


def test_demo_shows_a_picture_that_is_all_alpha(tmp_path):
    Image.fromarray(np.dstack([0 * COLOUR, COLOUR[..., 0]])).save(tmp_path / "a.png")
    assert main(["demo", str(tmp_path / "a.png"), "--out", str(tmp_path / "out.png")]) == 0
    with Image.open(tmp_path / "out.png") as picture:
        assert np.ptp(np.asarray(picture)[:, :64]) == 255


def picture_of(tmp_path, name):
    assert main(["demo", str(tmp_path / name), "--out", str(tmp_path / "out.png")]) == 0
    with Image.open(tmp_path / "out.png") as picture:
        return np.asarray(picture)


@pytest.mark.parametrize("orientation", range(2, 9))
def test_demo_turns_a_tiff_as_it_does_a_png(tmp_path, orientation):
    tags = Image.Exif()
    tags[274] = orientation
    Image.fromarray(COLOUR[..., 0]).save(tmp_path / "a.png", exif=tags)
    tifffile.imwrite(tmp_path / "a.tif", COLOUR[..., 0], extratags=[(274, "H", 1, orientation)])
    assert np.array_equal(picture_of(tmp_path, "a.tif"), picture_of(tmp_path, "a.png"))


def test_demo_reads_a_16_bit_palette(tmp_path):
    indices, falling = COLOUR[..., 0] * np.uint16(257), np.arange(2**16, dtype=np.uint16)[::-1]
    tifffile.imwrite(tmp_path / "a.tif", indices, photometric="palette", colormap=[falling] * 3)
    tifffile.imwrite(tmp_path / "b.tif", ~indices)
    assert np.array_equal(picture_of(tmp_path, "a.tif"), picture_of(tmp_path, "b.tif"))


@pytest.mark.parametrize("colours", ["minisblack", "miniswhite", "rgb"])
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "f4"])
def test_tiff_is_read_rightly(tmp_path, rng, dtype, byteorder, colours):
    shape = (9, 11, 3) if colours == "rgb" else (9, 11)
    pixels, path = rng.integers(0, 1 << 32, shape).astype(dtype), tmp_path / "a.tif"
    tifffile.imwrite(path, pixels, byteorder=byteorder, photometric=colours, compression="zlib")
    expected = pixels.mean(axis=2).astype(dtype) if colours == "rgb" else pixels
    if colours == "miniswhite":
        expected = -pixels if dtype == "f4" else ~pixels
    np.testing.assert_array_equal(pictures.read(path).plane, expected, strict=True)


@pytest.mark.parametrize("compression", ["tiff_lzw", "packbits", "jpeg", "group4"])
def test_compressed_tiff_is_read_rightly_or_names_its_codec(tmp_path, compression):
    picture = Image.fromarray(COLOUR).convert("1" if compression == "group4" else "RGB")
    picture.save(path := tmp_path / "a.tif", compression=compression)
    with Image.open(path) as saved:
        expected = np.atleast_3d(saved).mean(axis=2)
    if find_spec("imagecodecs"):
        np.testing.assert_allclose(
            pictures.read(path).plane, expected, atol=3 * (picture.mode != "1")
        )
    if compression != "packbits":  # tifffile decodes that one itself.
        code = "import sys; sys.modules['imagecodecs'] = None; import morpho.__main__"
        done = python("-c", code, "demo", path, cwd=tmp_path)
        assert done.stderr.endswith("pip install imagecodecs\n")


def test_a_format_that_pillow_misreads_is_refused(tmp_path):
    cards = ["SIMPLE T", "BITPIX 16", "NAXIS 2", "NAXIS1 8", "NAXIS2 8", "BZERO 32768"]
    header = "".join("{:8}= {:>20}".format(*card.split()).ljust(80) for card in cards) + "END"
    (tmp_path / "sky.fits").write_bytes(header.ljust(2880).encode() + bytes(2880))
    with pytest.raises(pictures.DemoError, match=r"sky.fits: its format is none of TIFF, PNG"):
        pictures.read(tmp_path / "sky.fits")


@pytest.mark.parametrize(
    ("shape", "options", "planes"),
    [
        ((16, 32), {}, 1),
        ((16, 32, 3), {"photometric": "rgb"}, 1),
        ((16, 32, 2), {"photometric": "minisblack", "extrasamples": ["unassalpha"]}, 1),
        ((5, 16, 32), {}, 5),
        ((5, 16, 32, 3), {"photometric": "rgb"}, 5),
        ((5, 2, 16, 32), {"imagej": True, "truncate": True}, 10),
        ((5, 16, 32), {"photometric": "minisblack", "planarconfig": "separate"}, 5),
        ((5, 16, 32), {"volumetric": True, "tile": (16, 16)}, 5),
    ],
)
def test_demo_says_when_it_reduces_a_file(tmp_path, capsys, shape, options, planes):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros(shape, np.uint8), **options)
    picture_of(tmp_path, "a.tif")
    printed = capsys.readouterr().out
    assert "32 x 16" in printed
    assert (f"stack of {planes} planes" in printed) == (planes > 1)
    assert ("reduced to grey" in printed) == (options.get("photometric") == "rgb")


def test_demo_counts_the_frames_of_a_png(tmp_path):
    first, *others = (Image.fromarray(COLOUR[..., channel]) for channel in range(3))
    first.save(tmp_path / "a.png", save_all=True, append_images=others)
    plane, planes, _ = pictures.read(tmp_path / "a.png")
    assert planes == 3
    assert np.array_equal(plane, COLOUR[..., 0])


def test_bad_kernel_set_is_one_line():
    done = python("-m", "morpho", "info", MORPHO_SIMD="abacus")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert line.startswith("morpho: MORPHO_SIMD is 'abacus'")


def test_info(capsys):
    assert main(["info"]) == 0
    printed = capsys.readouterr().out
    assert "workers: " in printed
    assert re.search(r"^gpu: (none \(.+\)|.*sm_\d+.*)$", printed, re.M)


def test_demo_on_the_gpu_or_why_not(tmp_path, capsys):
    status = main(["demo", "--gpu", "--out", str(tmp_path / "out.png")])
    printed = capsys.readouterr()
    if reason := why_no_gpu():
        assert (status, printed.err) == (2, f"morpho demo: --gpu finds no GPU: {reason}\n")
    else:
        assert status == 0
        assert "on the GPU:" in printed.out
