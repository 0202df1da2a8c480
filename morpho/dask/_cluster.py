"""`patch_workers`."""

from __future__ import annotations

from typing import Any

from .._core.docs import documented
from .._patch import modes


@documented()
def patch_workers(client: Any) -> None:
    """Put `morpho.patch` on a cluster's workers, also on those that start later.

    So tasks that call scikit-image or `scipy.ndimage` run on morpho. The workers need morpho
    installed. If a patch that is open here is strict or checks, they give the originals' results.

    Parameters
    ----------
    client : distributed.Client
        ``client.unregister_worker_plugin("morpho")`` undoes the patch.

    Examples
    --------
    >>> from distributed import Client
    >>> morpho.dask.patch_workers(Client())  # doctest: +SKIP
    """
    from ._worker_plugin import Patching

    client.register_plugin(Patching(modes.current or modes.DEFAULT), "morpho")


patch_workers.__module__ = "morpho.dask"  # Pickles must not name a private module.
