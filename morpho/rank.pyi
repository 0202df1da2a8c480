# What type checkers and editors see of the module, whose borrowed names are imported on first use.

from skimage.filters.rank import (
    autolevel as autolevel,
    autolevel_percentile as autolevel_percentile,
    enhance_contrast_percentile as enhance_contrast_percentile,
    entropy as entropy,
    equalize as equalize,
    geometric_mean as geometric_mean,
    gradient_percentile as gradient_percentile,
    mean as mean,
    mean_bilateral as mean_bilateral,
    mean_percentile as mean_percentile,
    noise_filter as noise_filter,
    otsu as otsu,
    pop as pop,
    pop_bilateral as pop_bilateral,
    pop_percentile as pop_percentile,
    subtract_mean as subtract_mean,
    subtract_mean_percentile as subtract_mean_percentile,
    sum as sum,
    sum_bilateral as sum_bilateral,
    sum_percentile as sum_percentile,
    threshold as threshold,
    threshold_percentile as threshold_percentile,
    windowed_histogram as windowed_histogram,
)

from ._operators.ranks.local_ranks import (
    enhance_contrast as enhance_contrast,
    gradient as gradient,
    majority as majority,
    maximum as maximum,
    median as median,
    minimum as minimum,
    modal as modal,
    percentile as percentile,
)
