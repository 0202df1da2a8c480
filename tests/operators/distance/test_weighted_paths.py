"""The two ways to the cheapest paths in a volume. test_geodesic.py holds them to the definition."""

import numpy as np
import pytest
from samples import equal, spiral

import morpho
from morpho._engines.distance import paths


@pytest.fixture
def outcomes(monkeypatch):
    """Whether each call of the sweeps was complete."""
    found, sweep = [], paths.volume_paths.sweep

    def noted(*arguments):
        found.append(sweep(*arguments))
        return found[-1]

    monkeypatch.setattr(paths.volume_paths, "sweep", noted)
    return found


def by_dijkstra(monkeypatch, *arguments, **options):
    with monkeypatch.context() as patch:
        patch.setattr(paths, "THINNEST_FOR_CUBES", np.inf)
        return morpho.geodesic_distance(*arguments, **options)


@pytest.mark.parametrize("metric", ["chessboard", "taxicab", "quasi-euclidean"])
def test_sweeps_equal_dijkstra_to_the_last_bit(engine, rng, metric, monkeypatch, outcomes):
    monkeypatch.setattr(paths, "PLANES_A_CUBE", 10**6)
    for shape in [(6, 14, 15), (16, 28, 29), (43, 7, 30), (15, 31, 44)]:
        weights = rng.choice([0, 1, 1, 1, 1e-9, np.inf], shape) * (rng.random(shape) + 0.01)
        mask, markers = rng.random(shape) < rng.choice([0.5, 1]), np.zeros(shape, bool)
        markers.flat[rng.integers(mask.size, size=rng.choice([2, 30]))] = True
        options = {"metric": metric, "spacing": rng.uniform(0.3, 3, 3), "weights": weights}
        expected = by_dijkstra(monkeypatch, markers, mask, **options)
        equal(morpho.geodesic_distance(markers, mask, **options), expected)
    assert outcomes == [True] * 4


@pytest.mark.parametrize(("budget", "is_complete"), [(10**6, True), (1, False)])
def test_a_maze_within_and_beyond_the_budget(engine, monkeypatch, outcomes, budget, is_complete):
    monkeypatch.setattr(paths, "PLANES_A_CUBE", budget)
    mask, markers = np.tile(spiral(45), (7, 1, 1)), np.zeros((7, 45, 45), bool)
    markers[0, 0, 0] = True
    expected = by_dijkstra(monkeypatch, markers, mask, weights=mask)
    equal(morpho.geodesic_distance(markers, mask, weights=mask), expected)
    assert outcomes == [is_complete]
