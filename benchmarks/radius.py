"""Plot the time of an erosion against its footprint's radius, for morpho and OpenCV.

pip install ".[bench,peers]"
python benchmarks/radius.py [--out PNG]
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import cv2
import morpho
import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).resolve().parent))  # `python -P` leaves it out.
from measuring import best_time, hardware
from suite.pictures import box, mirrored, retina

SIDE = 2048
RADII = [1, 2, 3, 5, 8, 12, 20, 32, 50]
SHAPES = {"Box": lambda radius: box(2 * radius + 1), "Disk": morpho.disk}
LIBRARIES = {"OpenCV": (cv2.erode, "#d55e00"), "morpho": (morpho.erosion, "#0072b2")}
DTYPES = {"uint8": "o-", "float32": "s--"}


def measure(image, footprint):
    """Return each library's time in milliseconds, once their results are seen to be equal."""
    jobs = {name: partial(erode, image, footprint) for name, (erode, _) in LIBRARIES.items()}
    if not np.array_equal(*(job() for job in jobs.values())):
        raise SystemExit(f"the results differ for a {footprint.shape} footprint on {image.dtype}")
    return {name: 1e3 * best_time(job) for name, job in jobs.items()}


def draw(axes, shape):
    for dtype, style in DTYPES.items():
        image = mirrored(retina(), SIDE).astype(dtype)
        points = [measure(image, SHAPES[shape](radius)) for radius in RADII]
        for name, (_, colour) in LIBRARIES.items():
            times = [point[name] for point in points]
            axes.loglog(RADII, times, style, color=colour, markersize=4, label=f"{name}, {dtype}")
    axes.set(title=shape, xlabel="Radius (pixels)")
    axes.set_xticks(RADII, map(str, RADII))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(alpha=0.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = Path(__file__).resolve().parents[1] / "doc/images/radius.png"
    parser.add_argument("--out", type=Path, default=default, help="default: %(default)s")
    out = parser.parse_args().out
    out.parent.mkdir(parents=True, exist_ok=True)

    figure = Figure(figsize=(9, 4.2), layout="constrained")
    panels = figure.subplots(1, len(SHAPES), sharey=True)
    for axes, shape in zip(panels, SHAPES, strict=True):
        draw(axes, shape)
    panels[0].set_ylabel("Time (ms)")
    panels[0].legend()
    figure.suptitle(f"Erosion of a {SIDE} x {SIDE} image")
    libraries = f"morpho {morpho.__version__}, OpenCV {cv2.__version__}"
    figure.supxlabel(f"{hardware()}, {libraries}", fontsize="small")
    figure.savefig(out, dpi=120)
    print(f"wrote {out}")


if __name__ == "__main__":
    main()
