"""Time the programs in scripts/ from start to exit, under `python` and under `morpho run`.

    python benchmarks/whole_scripts.py [NAME ...]

Imports, files and every step that morpho does not serve count. Exits 1 when the results disagree:
whole numbers must be equal, and floats must share nine digits (five for float32).
"""

import ast
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import ndimage as ndi
from skimage import color, data, io

sys.path.insert(0, str(Path(__file__).resolve().parent))  # `python -P` leaves it out.
from measuring import hardware, speed_up
from suite.pictures import mirrored

SCRIPTS = Path(__file__).resolve().with_name("scripts")


def write_inputs(folder: Path) -> None:
    """Write real pictures, mirrored to size and given noise, and a few synthetic volumes."""
    rng = np.random.default_rng(0)

    def noisy(image: np.ndarray, sigma: float, dtype: str) -> np.ndarray:
        top = np.iinfo(dtype).max if dtype[0] == "u" else None
        return (image + rng.normal(0, sigma, image.shape)).clip(0, top).astype(dtype)

    def waves(shape: tuple[int, ...], sigma: float) -> np.ndarray:
        field = ndi.gaussian_filter(rng.random(shape, np.float32), sigma)
        return (field - field.mean()) / field.std()

    stain = color.rgb2hed(data.immunohistochemistry())[..., 0]
    field = mirrored(stain / stain.max() * 4000 + 300, 1536)
    centres = rng.random((64, 256, 256)) > 0.99985
    cells = ndi.distance_transform_edt(~centres, (1.2, 1, 1)) < 7.5
    tissue = mirrored(ndi.gaussian_filter(color.rgb2gray(data.immunohistochemistry()), 2), 2048)
    pictures = {
        "fields.tif": noisy(np.stack([np.rot90(field, k) for k in range(2)]), 60, "uint16"),
        "stack.tif": noisy(ndi.gaussian_filter(cells * 2000.0, 1) + 400, 200, "uint16"),
        "gravel.png": noisy(mirrored(data.gravel(), 1536), 3, "uint8"),
        "retina.png": data.retina(),
        "classes.png": (noisy(tissue * 8, 0.5, "uint8") + 1),
        "page.png": noisy(mirrored(ndi.zoom(data.page(), 2, order=1), 2560), 4, "uint8"),
    }
    for name, picture in pictures.items():
        io.imsave(folder / name, picture, check_contrast=False)
    sky = mirrored(color.rgb2gray(data.hubble_deep_field()), 1024)
    np.save(folder / "sky.npy", noisy(sky, 0.005, "float32"))
    hills = 300 + 20 * waves((1536, 1536), 40) + 2 * waves((1536, 1536), 6)
    np.save(folder / "terrain.npy", noisy(hills, 0.1, "float32"))
    np.save(folder / "rock.npy", noisy(128 + 30 * waves((160, 160, 160), 2), 12, "uint8"))


def timed(arguments: list[str], folder: Path) -> tuple[float, dict[str, np.ndarray]]:
    """Return the faster of two runs, and what the program saved."""
    times = []
    for _ in range(2):
        (folder / "result.npz").unlink(missing_ok=True)
        start = time.perf_counter()
        done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True)
        times.append(time.perf_counter() - start)
        if done.returncode:
            sys.exit(done.stderr.decode())
    with np.load(folder / "result.npz") as result:
        return min(times), dict(result)


def agree(ours: np.ndarray, theirs: np.ndarray) -> bool:
    if (ours.shape, ours.dtype) != (theirs.shape, theirs.dtype):
        return False
    if theirs.dtype.kind != "f":
        return np.array_equal(ours, theirs)
    tolerance = 1e-9 if theirs.itemsize == 8 else 1e-5
    return np.allclose(ours, theirs, tolerance, tolerance, equal_nan=True)


def compare(script: Path, folder: Path) -> bool:
    """Print one row, and say whether the results agree."""
    job = ast.get_docstring(ast.parse(script.read_text())).rstrip(".")
    before, expected = timed([str(script)], folder)
    after, result = timed(["-m", "morpho", "run", str(script)], folder)
    right = all(agree(result[key], part) for key, part in expected.items())
    verdict = speed_up(before / after) if right else "**wrong result**"
    print(f"| {job} | {before:.2f} | {after:.2f} | {verdict} |", flush=True)
    return right


def main() -> int:
    scripts = {path.stem: path for path in sorted(SCRIPTS.glob("*.py"))}
    if unknown := set(sys.argv[1:]) - set(scripts):
        sys.exit(f"there is no script {unknown.pop()!r}; use any of {', '.join(scripts)}")
    print("| Program | `python` (s) | `morpho run` (s) | Speed-up |")
    print("| --- | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        right = [compare(scripts[name], Path(folder)) for name in sys.argv[1:] or scripts]
    print(f"\nMeasured on {hardware()}.")
    return 0 if all(right) else 1


if __name__ == "__main__":
    sys.exit(main())
