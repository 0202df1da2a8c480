import pytest
from host_cupy import HostCuPy, why_no_host_build

from morpho._cuda.report import why_no_gpu


@pytest.fixture(scope="session")
def builds(tmp_path_factory):
    """The folder of the kernels' builds for the host."""
    if reason := why_no_host_build():
        pytest.skip(reason)
    return tmp_path_factory.mktemp("host-build")


@pytest.fixture
def host(builds):
    """A new stand-in for CuPy, on which no kernel has been tried."""
    with HostCuPy(builds).installed() as stand_in:
        yield stand_in


@pytest.fixture(scope="session")
def _backend(request):
    if why_no_gpu():
        return HostCuPy(request.getfixturevalue("builds"))
    import cupy

    return cupy


@pytest.fixture
def gpu(_backend):
    """CuPy where there is a GPU, and elsewhere its stand-in."""
    if isinstance(_backend, HostCuPy):
        with _backend.installed():
            yield _backend
    else:
        yield _backend


@pytest.fixture
def real_gpu(_backend):
    if isinstance(_backend, HostCuPy):
        pytest.skip("needs a GPU")
    return _backend
