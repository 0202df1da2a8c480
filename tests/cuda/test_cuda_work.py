"""The work of a reconstruction, counted on the host build with all tiles in flight at once."""

import numpy as np
import pytest
from skimage import color, data

import morpho
from morpho._cuda import wavefront

SIDE = 1024


@pytest.fixture(scope="module")
def tissue():
    """Its domes take 231 dilations of the whole image, and its filling 585."""
    grey = np.ceil(255 * color.rgb2gray(data.immunohistochemistry())).astype(np.uint8)
    return np.pad(grey, (0, SIDE - len(grey)), "symmetric")


@pytest.mark.parametrize(
    ("job", "most_visits", "most_rounds"),
    [
        (lambda image: morpho.h_maxima_transform(image, 40), 4.5, 12),
        (lambda image: morpho.fill_holes(image, connectivity=2), 7, 24),
    ],
    ids=["domes", "filling"],
)
def test_visits_rounds_and_waits(host, monkeypatch, tissue, job, most_visits, most_rounds):
    job(host.asarray(tissue[:9, :9]))  # The kernels' trials are not counted.
    tiles, visits, launch = (SIDE // wavefront.TILE) ** 2, [], wavefront.launch

    def counting(*arguments, **options):
        number, counts = arguments[-4:-2]
        visits.append(int(counts._values[number % 3]) if number else tiles)
        launch(*arguments, **options)

    monkeypatch.setattr(wavefront, "launch", counting)
    host.all_in_flight = True
    host.downloads.clear()
    result = job(host.asarray(tissue))
    rounds = np.count_nonzero(visits)
    print(sum(visits) / tiles, rounds)
    assert 2 < sum(visits) / tiles <= most_visits
    assert rounds <= most_rounds
    assert len(host.downloads) <= rounds / 4
    assert max(host.downloads) <= 24  # Only the queue's counts leave the device.
    assert np.array_equal(result.get(), job(tissue))


@pytest.mark.parametrize(
    "job",
    [
        lambda image: morpho.reconstruction(image, image),
        lambda image: morpho.h_domes(image, 40),
        lambda image: morpho.h_minima(image, 40),
        lambda image: morpho.fill_holes(image),
        lambda image: morpho.remove_marked_objects(image, image),
        lambda image: morpho.opening_by_reconstruction(image, np.ones((15, 15))),
        lambda image: morpho.geodesic_dilation(image, image, 20),
        lambda image: morpho.white_tophat(image, np.ones((15, 15))),
        lambda image: morpho.gradient(image, np.ones((15, 15))),
    ],
)
def test_extra_memory_is_at_most_three_images(host, tissue, job):
    job(host.asarray(tissue[:20, :20]))
    image = host.asarray(tissue[:256, :256]).transpose(1, 0)  # Such strides cost a copy.
    host.peak_bytes = before = host.bytes
    result = job(image)
    extra = host.peak_bytes - before - result.size * result.dtype.itemsize
    assert extra <= 3 * image.size + 4096  # The queue and the footprint's table.
