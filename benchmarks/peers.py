"""Time morpho beside its peers, and print the manual's table in Markdown.

    pip install ".[peers]"
    python benchmarks/peers.py [GROUP ...]

Every library may use all cores and allocates its own result. Exits 1 when morpho's result
differs from the first peer's.
"""

import argparse
import sys
from importlib.metadata import version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent))  # `python -P` leaves it out.
from comparisons.corners import awkward, small
from comparisons.descriptors import descriptors
from comparisons.grey import chains, footprints, reconstruction
from comparisons.hard import hard
from comparisons.masks import binary, components, distances
from comparisons.measurements import measurements
from comparisons.objects import ndimage, objects
from comparisons.ranks import ranks
from comparisons.rows import Row, standard_pictures
from comparisons.stacks import stacks
from comparisons.toolbox import floods, toolbox
from measuring import best_time, hardware, milliseconds, speed_up

GROUPS = {
    group.__name__: group
    for group in (
        *(chains, reconstruction, footprints, distances, binary, components),
        *(awkward, small, ndimage, objects, floods, ranks, measurements, toolbox),
        *(hard, descriptors, stacks),
    )
}
DISTRIBUTIONS = """
    morpho-image numpy scipy scikit-image opencv-python-headless diplib SimpleITK fill-voids edt
    connected-components-3d bioimage-cpp nbmorph localthickness skan higra dijkstra3d dask
"""


def measure(row: Row) -> bool:
    """Print one row, and say whether morpho's result is right."""
    right = row.same(row.ours(), next(iter(row.peers.values()))())
    ours = best_time(row.ours)
    peers = {name: best_time(job) for name, job in row.peers.items()}
    fastest = min(peers, key=peers.get)
    ours = min(ours, best_time(row.ours))
    peers[fastest] = min(peers[fastest], best_time(row.peers[fastest]))
    times = ", ".join(
        f"{name} {milliseconds(peers[name])}" for name in sorted(peers, key=peers.get)
    )
    verdict = speed_up(peers[fastest] / ours) if right else "**wrong result**"
    print(f"| {row.name} | {milliseconds(ours)} | {times} | {verdict} |", flush=True)
    return right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}")
    groups = parser.parse_args().groups or list(GROUPS)
    if unknown := [group for group in groups if group not in GROUPS]:
        parser.error(f"there is no group {unknown[0]!r}; use any of {', '.join(GROUPS)}")
    pictures = standard_pictures()
    print("| Operation | morpho (ms) | Peers (ms) | Speed-up over the fastest |")
    print("| --- | ---: | --- | ---: |")
    right = [measure(row) for group in groups for row in GROUPS[group](pictures)]
    print(f"\nMeasured on {hardware()}, with")
    print(", ".join(f"{name} {version(name)}" for name in DISTRIBUTIONS.split()) + ".")
    return 0 if all(right) else 1


if __name__ == "__main__":
    sys.exit(main())
