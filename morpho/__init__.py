"""Fast, exact mathematical morphology: a drop-in for ``skimage.morphology``."""

from . import _runtime
from ._components import *  # noqa: F403
from ._distance import *  # noqa: F403
from ._masks import *  # noqa: F403
from ._runtime import get_workers, info, set_workers
from ._thinning import *  # noqa: F403
from ._trees import *  # noqa: F403

_runtime.configure()
