"""Skeletons and table rules. One module holds them all, as memoryviews are slow to build."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.runtime.bits cimport BitKernels, bits_kernels
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.thinning.cube cimport CENTRE, grown, is_one_piece, popcount

import numpy as np

include "lookup.pxi"
include "planes.pxi"
include "ridges.pxi"
include "volumes.pxi"
