"""Random calls of every function that the patch replaces, ordinary ones and odd ones."""

import tempfile

import numpy as np
from samples import DTYPES, INTEGERS, LAYOUTS, MODES, random_footprint, random_image

try:
    from xarray import DataArray
except ImportError:
    DataArray = np.asarray

SCIPY_MODES = ["reflect", "reflect", "constant", "nearest", "mirror", "wrap"]


class Stored:
    """Like an HDF5 or a Zarr array: it can be converted and indexed, and no more."""

    def __init__(self, array):
        self._array, self.shape, self.dtype = array, array.shape, array.dtype
        self.ndim, self.size = array.ndim, array.size

    def __array__(self, dtype=None, copy=None):
        return np.array(self._array, dtype)

    def __getitem__(self, key):
        return self._array[key]


def _mapped(array):
    with tempfile.TemporaryFile() as file:
        mapped = np.memmap(file, array.dtype, "w+", shape=array.shape) if array.size else array
    mapped[...] = array
    return mapped


def _masked(array):
    return np.ma.masked_array(array, array == array.flat[0])


_HOLDERS = [
    *LAYOUTS.values(),
    *[np.asfortranarray] * 3,
    LAYOUTS["odd bytes"],
    lambda array: np.asfortranarray(np.pad(array, 1))[(slice(1, -1),) * array.ndim],
    lambda array: np.moveaxis(np.moveaxis(array, 0, -1).copy(), -1, 0),
    np.ndarray.tolist,
    DataArray,
    Stored,
    _mapped,
    _masked,
]


class Draw:
    """The parts of one call. An ordinary call has what most programs pass, and no error."""

    def __init__(self, seed, is_ordinary=False):
        self.rng, self.is_ordinary = np.random.default_rng(seed), is_ordinary
        self.options, self.holders = {}, _HOLDERS
        self.has_sparse_labels = False  # Many originals take memory by the highest label.

    def of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def odd(self, chance=0.15):
        return self.rng.random() < chance and not self.is_ordinary

    def maybe(self, chance=0.35, **makers):
        for name, make in makers.items():
            if self.rng.random() < chance:
                self.options[name] = make() if callable(make) else self.of(*make)

    def rarely(self, chance=0.12, **makers):
        self.maybe(0 if self.is_ordinary else chance, **makers)

    def set_shape(self, *ndims):
        self.ndim = self.of(1, 2, 3, 4) if self.odd(0.1) else self.of(*(ndims or (2, 2, 3)))
        shape = self.rng.integers(7, {1: 60, 2: 20, 3: 10, 4: 8}[self.ndim], self.ndim)
        if self.odd():
            shape[self.rng.integers(self.ndim)] = self.of(0, 1, 1, 1, 2, 2, 3)
        self.shape = tuple(shape.tolist())

    def without(self, holder):
        self.holders = [one for one in _HOLDERS if one is not holder]

    def held(self, array):
        return self.of(*self.holders)(array) if self.odd(0.4) and array.size else array

    def values(self, dtype):
        dtype = np.dtype(dtype)
        if dtype.kind == "b":
            return self.blobs()
        if not self.odd(0.4):
            scale = self.of(1, 1 / 7) if dtype.kind == "f" else 1
            return (self.rng.integers(0, self.of(4, 100), self.shape) * scale).astype(dtype)
        pixels = random_image(self.rng, self.shape, dtype, self.of(None, None, 1, 3))
        if dtype.kind != "f" and self.odd(0.3):
            limit = self.of(np.iinfo(dtype).max, np.iinfo(dtype).min)
            pixels = dtype.type(limit) ^ (pixels & dtype.type(3))
        elif self.odd(0.2):  # On a pedestal that hides them from a double, or from their dtype.
            pedestal = 2 ** np.finfo(dtype).nmant if dtype.kind == "f" else np.iinfo(dtype).max // 4
            pixels = self.rng.integers(0, 9, self.shape).astype(dtype) + dtype.type(pedestal)
        elif dtype.kind == "f" and self.odd(0.5):
            special = self.of(np.inf, -np.inf, np.nan, np.nan, np.finfo(dtype).max, -0.0)
            pixels[self.rng.random(self.shape) < 0.1] = special
        return pixels

    def blobs(self):
        if self.odd(0.12):
            return np.full(self.shape, self.of(False, True))
        coarse = self.rng.random([side // 2 + 2 for side in self.shape]) < self.of(0.15, 0.4, 0.7)
        mask = coarse[np.ix_(*(np.arange(1, side + 1) // 2 for side in self.shape))]
        return mask ^ (self.rng.random(self.shape) < self.of(0, 0.05))

    def image(self, *dtypes):
        dtypes = dtypes or ("uint8", "uint16", "int64", "float32", "float64")
        self.pixels = self.values(self.of(*(DTYPES if self.odd(0.4) else dtypes)))
        return self.held(self.pixels)

    def mask(self):
        mask = self.blobs()
        if self.odd(0.2):
            mask = mask * np.array(self.of(1, 1, 2, 255, 256, 0.5, -1))
            mask = mask if self.odd(0.5) else abs(mask).astype(self.of(*DTYPES))
        return self.held(mask)

    def labels(self):
        coarse = self.rng.integers(1, 6, [side // 4 + 1 for side in self.shape])
        labels = coarse[np.ix_(*(np.arange(side) // 4 for side in self.shape))] * self.blobs()
        dtype = self.of(*DTYPES) if self.odd(0.3) else self.of("int32", "int64", "uint16")
        labels = labels.astype(dtype)
        if dtype in INTEGERS and self.odd(0.08):
            limits = np.iinfo(dtype)
            labels[labels == 1] = min(
                max(self.of(-1, 255, 300, limits.max if self.has_sparse_labels else 1), limits.min),
                limits.max,
            )
        return self.held(labels)

    def footprint(self, longest=5):
        if self.odd(0.5):
            longest = 24 if longest > 3 and 2 in self.shape and self.ndim < 3 else longest
            footprint = random_footprint(self.rng, self.ndim, longest)
            if self.odd(0.3):
                footprint = self.rng.random((3,) * self.ndim) < self.of(0.1, 0.8)
                footprint |= np.flip(footprint)
                footprint[(1,) * self.ndim] = footprint.sum() < 2 or self.of(False, True)
            return self.held(footprint.astype(self.of(bool, "u1", float)))
        radius = self.of(1, min(2, longest // 2))
        offsets = np.indices((2 * radius + 1,) * self.ndim) - radius
        return (offsets**2).sum(axis=0) <= self.of(radius**2, 99)

    def sequence(self):
        if not self.odd(0.2):
            return self.footprint()
        if (
            self.odd()
        ):  # The originals repeat it until nothing changes, which a box is sure to reach.
            return (np.ones((3,) * self.ndim, bool), 0), (self.footprint(), 1)
        return tuple((random_footprint(self.rng, self.ndim, 3), self.of(1, 2)) for _ in range(2))

    def output(self, name, image, dtype=None):
        """Sometimes give an array to write to, which may be the image or overlap it."""
        if self.rng.random() > 0.25:
            return image
        dtype = self.of(*DTYPES) if self.odd(0.25) else dtype or np.asarray(image).dtype
        self.options[name] = np.ones(self.shape, dtype, self.of("C", "F") if self.odd() else "C")
        if type(image) is np.ndarray and image.dtype == dtype and self.odd(0.6):
            self.options[name] = image
            if self.odd(0.5):
                both = np.concatenate([image, image[:1]])
                self.options[name], image = both[1:], both[: len(image)]
        return image

    def per_axis(self, *choices):
        return self.of(self.of(*choices), tuple(self.of(*choices) for _ in self.shape))

    def connectivity(self):
        return (
            self.of(0, 4, 6, 9, None, 1.0) if self.odd(0.1) else self.of(*range(1, self.ndim + 1))
        )


MAKERS = {}


def makes(package, names, *ndims):
    def register(make):
        def call(draw):
            draw.set_shape(*ndims)
            args = make(draw)
            return args if type(args) is tuple else (args,), draw.options

        MAKERS.update({(package, name): call for name in names.split()})
        return make

    return register


def of_skimage(names, *ndims):
    return makes("skimage.morphology", names, *ndims)


def of_scipy(names, *ndims):
    return makes("scipy.ndimage", names, *ndims)


@of_skimage("erosion dilation opening closing white_tophat black_tophat")
def _(draw):
    draw.rarely(0.4, mode=MODES, cval=[0, 3, 2.5, 300, -1, 2**62 + 1])
    return draw.output("out", draw.image()), draw.of(None, draw.sequence(), draw.sequence())


@of_skimage("binary_erosion binary_dilation binary_opening binary_closing")
def _(draw):
    draw.maybe(mode=["max", "min", "ignore"])
    return draw.output("out", draw.mask(), bool), draw.of(None, draw.sequence(), draw.sequence())


@of_skimage("isotropic_erosion isotropic_dilation isotropic_opening isotropic_closing")
def _(draw):
    draw.maybe(spacing=lambda: draw.per_axis(1, 0.5, 1.3))
    radius = draw.of(0, 0.7, -1, 5, 30, np.inf) if draw.odd(0.3) else draw.of(1, 1.5)
    return draw.output("out", draw.mask(), bool), radius


@of_skimage("reconstruction")
def _(draw):
    draw.without(_masked)  # The original crashes.
    mask, method = draw.image(), draw.of("dilation", "erosion")
    pick = np.minimum if method == "dilation" else np.maximum
    seed = pick(draw.pixels, draw.rng.permuted(draw.pixels))
    draw.maybe(footprint=draw.footprint)
    draw.rarely(offset=lambda: np.array([draw.of(0, 1) for _ in draw.shape]))
    return draw.held(seed.astype(float) if draw.odd(0.1) else seed), mask, method


@of_skimage("h_maxima h_minima")
def _(draw):
    draw.without(_masked)
    draw.maybe(footprint=draw.footprint)
    odd = [0, 0.5, 100, 200, 2.0, np.uint8(2), np.int64(3), np.float32(1.5), 1e30, -1]
    return draw.image(), draw.of(*odd) if draw.odd(0.4) else draw.of(1, 2)


@of_skimage("local_maxima local_minima")
def _(draw):
    draw.maybe(footprint=lambda: draw.footprint(3), connectivity=draw.connectivity)
    draw.maybe(indices=[True], allow_borders=[False])
    return draw.image()


def _flood(draw):
    draw.maybe(footprint=draw.footprint, connectivity=draw.connectivity, tolerance=[1, 30])
    draw.rarely(tolerance=[0, 0.5, 1.5, np.inf, -2, 300, np.uint8(200), np.int8(100), 1e30])
    seed = tuple(int(draw.rng.integers(-side * draw.odd(), max(side, 1))) for side in draw.shape)
    return draw.image(), list(seed) if draw.odd(0.05) else seed


of_skimage("flood")(_flood)


@of_skimage("flood_fill")
def _(draw):
    draw.maybe(in_place=[True])
    return *_flood(draw), draw.of(-1, 2.5, 300) if draw.odd() else 7


@of_skimage("remove_small_objects remove_small_holes")
def _(draw):
    draw.maybe(connectivity=draw.connectivity)
    image = draw.output("out", draw.labels() if draw.odd(0.4) else draw.mask())
    if draw.odd(0.3):
        return image, draw.of(0, 1, 4, 4.5, -1)
    draw.maybe(0.7, max_size=[0, 4, 8, 4.5])
    return image


@of_skimage("remove_objects_by_distance")
def _(draw):
    draw.maybe(p_norm=[1, np.inf], spacing=lambda: [draw.of(1, 2.5) for _ in draw.shape])
    draw.rarely(0.05, spacing=lambda: [2**62] * draw.ndim)
    draw.maybe(priority=lambda: draw.rng.integers(0, 4, 6))
    return draw.output("out", draw.labels()), draw.of(0, 1, 3, 4.5, *[np.inf] * draw.odd())


@of_skimage("max_tree max_tree_local_maxima")
def _(draw):
    draw.maybe(connectivity=draw.connectivity)
    return draw.image()


@of_skimage("area_opening area_closing diameter_opening diameter_closing")
def _(draw):
    draw.maybe(connectivity=draw.connectivity)
    return draw.image(), draw.of(0, 1, 2.5, 12, 10**4) if draw.odd(0.3) else draw.of(2, 3, 6)


@of_skimage("skeletonize")
def _(draw):
    draw.maybe(method=["lee", "zhang"])
    return draw.mask()


@of_skimage("thin", 2)
def _(draw):
    draw.maybe(max_num_iter=[0, 1, 2, 1.5])
    return draw.mask()


@of_skimage("medial_axis", 2)
def _(draw):
    draw.maybe(mask=draw.mask, return_distance=[True])
    draw.options["rng"] = draw.of(1, np.random.default_rng(2))
    return draw.mask()


@of_skimage("convex_hull_image")
def _(draw):
    draw.maybe(0.2, offset_coordinates=[False], include_borders=[False])
    draw.rarely(tolerance=[0, 0.5])
    return draw.mask()


@of_skimage("convex_hull_object", 2)
def _(draw):
    draw.maybe(connectivity=draw.connectivity)
    return draw.labels() if draw.odd() else draw.mask()


@of_skimage("square cube")
def _(draw):
    draw.maybe(dtype=[bool, float], decomposition=["separable", "sequence"])
    return draw.of(0, -1, 2.0) if draw.odd() else draw.of(1, 4, 5)


@of_skimage("rectangle")
def _(draw):
    draw.maybe(dtype=[bool, float], decomposition=["separable", "sequence"])
    return draw.of(1, 4, 5), draw.of(0, -1, 2.0) if draw.odd() else 3


@makes("skimage.measure", "label")
def _(draw):
    draw.maybe(connectivity=draw.connectivity, return_num=[True])
    draw.has_sparse_labels = True
    draw.rarely(0.3, background=[0, 1, 2, -1, 300, 0.5])
    return draw.of(draw.mask, draw.labels)()


@makes("skimage.segmentation", "clear_border")
def _(draw):
    draw.maybe(buffer_size=[1, 2], bgval=[0, 9])
    draw.rarely(0.2, mask=draw.mask, bgval=[-1, 2.5], buffer_size=[-1, 30])
    labels = draw.of(draw.mask, draw.labels)()
    return labels if draw.is_ordinary else draw.output("out", labels)


@makes("skimage.segmentation", "expand_labels")
def _(draw):
    draw.without(DataArray)  # The original takes minutes.
    draw.has_sparse_labels = True
    draw.maybe(spacing=lambda: draw.per_axis(1, 0.5, 1.3))
    return draw.labels(), draw.of(0, -1, 50, np.inf) if draw.odd() else draw.of(1, 2.5)


@makes("skimage.segmentation", "find_boundaries", 2)
def _(draw):
    draw.has_sparse_labels = True
    draw.maybe(0.7, connectivity=draw.connectivity, mode=["thick", "inner", "subpixel"])
    draw.rarely(0.4, mode=["outer"], background=[1, -1, 0])
    return draw.image() if draw.odd() else draw.labels()


@makes("skimage.segmentation", "watershed")
def _(draw):
    image = draw.image()
    draw.maybe(connectivity=draw.connectivity, mask=draw.mask, watershed_line=[True])
    draw.maybe(0.2, compactness=[0.5])
    draw.rarely(
        connectivity=draw.footprint,
        offset=lambda: [draw.of(0, 1, 1, 2) for _ in draw.shape],
    )
    is_wide = "compactness" in draw.options or np.size(draw.options.get("connectivity")) > 27
    if (is_wide or draw.ndim > 2) and "watershed_line" in draw.options:
        draw.options.pop("connectivity", None)  # Or the original's queue may explode.
    draw.has_sparse_labels = True
    markers = draw.labels()
    if draw.odd(0.1):
        markers, draw.options["mask"] = map(np.asfortranarray, (markers, draw.blobs()))
    return image, draw.of(None, 4, markers, markers, markers)


@makes("skimage.feature", "peak_local_max")
def _(draw):
    draw.maybe(0.25, min_distance=[2, 3], threshold_abs=[2], threshold_rel=[0.5], num_peaks=[3])
    draw.maybe(0.25, exclude_border=[False, 1], footprint=draw.footprint, p_norm=[1, 2])
    draw.maybe(labels=draw.of(draw.labels, draw.mask), num_peaks_per_label=[1, 2])
    draw.rarely(0.06, min_distance=[0, 1.5, 2.0], num_peaks=[None, 0, 2.0, np.inf])
    return draw.image()


@makes("skimage.restoration", "rolling_ball", 1, 2, 2)
def _(draw):
    draw.options["radius"] = draw.of(1, 2.5, 3)
    draw.rarely(0.2, nansafe=[True], kernel=lambda: draw.footprint() * np.array(2.5))
    return draw.image()


def _structure(draw, *origins):
    draw.rarely(0.2, **{name: lambda: draw.per_axis(0, 0, -1, 1) for name in origins})
    return draw.output("output", draw.mask(), bool), draw.of(None, draw.footprint())


@of_scipy("binary_erosion binary_dilation binary_opening binary_closing")
def _(draw):
    draw.maybe(iterations=[2, 3], mask=draw.mask, border_value=[1])
    draw.rarely(brute_force=[True])
    args = _structure(draw, "origin")
    if args[1] is None and "origin" not in draw.options:  # Others may never settle.
        draw.maybe(0.2, iterations=[0])
        if draw.odd(0.05) and "mask" in draw.options:
            draw.options["output"] = draw.options["mask"]
    return args


@of_scipy("binary_propagation")
def _(draw):
    draw.maybe(0.8, mask=draw.mask)
    draw.maybe(border_value=[1])
    return _structure(draw)[0], draw.of(None, np.ones((3,) * draw.ndim))


@of_scipy("binary_fill_holes")
def _(draw):
    return _structure(draw)[0], draw.of(None, np.ones((3,) * draw.ndim))


@of_scipy("binary_hit_or_miss")
def _(draw):
    draw.maybe(structure2=draw.footprint)
    return _structure(draw, "origin1", "origin2")


def _filtered(draw):
    draw.maybe(mode=SCIPY_MODES)
    draw.rarely(
        0.2, cval=[3, 2.5, 300, -1, 2**62 + 1], origin=[-1, 1], output=[np.float32, np.int16]
    )
    draw.rarely(0.04, cval=[np.nan, np.inf, 1e300], mode=["constant"])
    return draw.of(3, np.array(2.5)) if draw.odd(0.02) else draw.output("output", draw.image())


def _windowed(draw):
    image = _filtered(draw)
    draw.options |= draw.of({"size": draw.per_axis(2, 3, 5)}, {"footprint": draw.footprint()})
    if draw.odd(0.1):
        draw.options = {"size": 3, "axes": (draw.of(0, -1),)}
    return image


of_scipy("minimum_filter maximum_filter")(_windowed)
of_scipy("median_filter", 1, 2, 2, 3)(_windowed)
of_scipy("rank_filter", 1, 2, 2, 3)(lambda draw: (_windowed(draw), draw.of(0, 1, 1, -1, -2)))
of_scipy("percentile_filter", 1, 2, 3)(lambda draw: (_windowed(draw), draw.of(0, 20, 75.5, -30)))


@of_scipy("""grey_erosion grey_dilation grey_opening grey_closing white_tophat black_tophat
    morphological_gradient morphological_laplace""")
def _(draw):
    image = _windowed(draw)
    if "footprint" in draw.options:
        shape = np.shape(draw.options["footprint"])
        draw.rarely(0.3, structure=lambda: draw.rng.integers(-3, 4, shape) * draw.of(1, 0.5, 100))
    return image


@of_scipy("minimum_filter1d maximum_filter1d")
def _(draw):
    draw.maybe(axis=[0])
    return _filtered(draw), draw.of(1, 3, 4, 30)


@of_scipy("label")
def _(draw):
    draw.maybe(structure=lambda: draw.footprint(3))
    draw.rarely(output=[np.uint8, np.int64, float, bool])
    return draw.output("output", draw.of(draw.mask, draw.labels)(), np.int32)


@of_scipy("find_objects")
def _(draw):
    draw.maybe(max_label=[2, 9])
    return draw.labels()


def _distances(draw, dtype):
    draw.maybe(return_indices=[True])
    draw.rarely(return_distances=[False], indices=lambda: np.zeros((draw.ndim, *draw.shape), "i4"))
    return draw.output("distances", draw.mask(), dtype)


@of_scipy("distance_transform_edt")
def _(draw):
    draw.maybe(sampling=lambda: draw.per_axis(1, 0.5, 1.3))
    return _distances(draw, float)


@of_scipy("distance_transform_cdt")
def _(draw):
    draw.maybe(
        metric=["taxicab", draw.footprint(3), draw.footprint(3) * np.array(draw.of(1, 2, 256))]
    )
    return _distances(draw, np.int32)


@of_scipy("""sum sum_labels mean variance standard_deviation minimum maximum median extrema
    minimum_position maximum_position center_of_mass""")
def _(draw):
    odd = [None, 2, 0, [], [9, 0, 2, 2], np.uint8([1, 2]), [1.0, 2.0], (1, 2), range(1, 4), [-1]]
    odd += [np.array(2), [1.5, 2], 1.5]
    index = draw.of(*odd) if draw.odd(0.5) else np.arange(1, 6)
    return draw.image() if draw.odd(0.1) else (draw.image(), draw.labels(), index)


@makes("skimage.filters", "median")
def _(draw):
    draw.maybe(0.7, footprint=draw.footprint)
    draw.maybe(0.2, mode=SCIPY_MODES, cval=[3])
    draw.rarely(behavior=["rank"], cval=[300, -1, 2.5], mode=["constant"])
    return draw.output("out", draw.image())


@makes("skimage.filters.rank", "median minimum maximum gradient enhance_contrast majority modal")
def _ranked(draw):
    draw.maybe(0.25, mask=draw.mask, shift_x=[1], shift_y=[-1])
    draw.rarely(mask=draw.labels)
    image = draw.image("uint8", "uint16")
    if draw.pixels.dtype == "uint16":
        draw.pixels &= 1023  # The original's time grows with the largest value.
    return draw.output("out", image), draw.footprint()


@makes("skimage.filters.rank", "percentile", 2)
def _(draw):
    draw.maybe(0.8, p0=[0, 0.3, 0.5, 1])
    return _ranked(draw)


@makes("skimage.segmentation", "relabel_sequential")
def _(draw):
    draw.maybe(offset=[3, 254])
    draw.rarely(offset=[0, 2.0, 2**40, 2**63 - 2])
    return draw.labels()


@makes("skimage.measure", "perimeter", 2)
def _(draw):
    return draw.mask(), draw.of(4, 8)


@makes("skimage.measure", "perimeter_crofton", 2)
def _(draw):
    return draw.mask(), draw.of(2, 4)


@makes("skimage.measure", "euler_number")
def _(draw):
    draw.maybe(connectivity=draw.connectivity)
    return draw.mask()


PROPERTIES = sorted(
    [
        "label",
        "area",
        "area_bbox",
        "area_filled",
        "bbox",
        "centroid",
        "centroid_local",
        "centroid_weighted",
        "coords",
        "equivalent_diameter_area",
        "euler_number",
        "extent",
        "image",
        "inertia_tensor",
        "inertia_tensor_eigvals",
        "intensity_max",
        "intensity_mean",
        "intensity_min",
        "intensity_std",
        "moments",
        "moments_central",
        "axis_major_length",
        "axis_minor_length",
        "num_pixels",
        "slice",
        "area_convex",
        "solidity",
        "coords_scaled",
        "image_intensity",
        "moments_normalized",
        "centroid_weighted_local",
        "moments_weighted",
        "moments_weighted_central",
        "moments_weighted_normalized",
    ]
)
PLANAR_PROPERTIES = [
    "eccentricity",
    "orientation",
    "perimeter",
    "perimeter_crofton",
    "feret_diameter_max",
]


def _measured(draw):
    draw.maybe(0.2, spacing=lambda: tuple(draw.of(1, 0.5, 1.3) for _ in draw.shape), cache=[False])
    draw.rarely(0.1, spacing=lambda: draw.per_axis(2, 3, -1, 2**40, np.uint8(20)))
    labels, image = draw.labels(), draw.image()
    return labels, np.stack([draw.pixels, np.flip(draw.pixels)], -1) if draw.odd() else image


@makes("skimage.measure", "regionprops")
def _(draw):
    draw.rarely(0.25, offset=lambda: [draw.of(0, 9, -4) for _ in draw.shape])
    return _measured(draw)


def half(mask):
    return 0.5 if mask.sum() > 9 else 0


def total(mask, values):
    return values.sum()


@makes("skimage.measure", "regionprops_table")
def _(draw):
    draw.rarely(extra_properties=[[half], [total]])
    names = PROPERTIES + PLANAR_PROPERTIES * (draw.ndim == 2)
    return *_measured(draw), [draw.of(*names) for _ in range(draw.of(1, 2, 5))]
