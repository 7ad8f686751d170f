import os
from contextlib import ExitStack

import pytest

from tests.radios.virtual.lab import Lab, build_module


@pytest.fixture(scope="session")
def virtual_driver(tmp_path_factory):
    """Makes the driver "widra_virtual" loadable, here and in the commands that tests start."""
    pytest.importorskip("SoapySDR")
    pytest.importorskip("adi")
    folder = tmp_path_factory.mktemp("soapy")
    if not build_module(folder):
        pytest.skip("the virtual radio needs g++ and libsoapysdr-dev")
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(folder)
    yield
    del os.environ["SOAPY_SDR_PLUGIN_PATH"]


@pytest.fixture
def lab(virtual_driver, tmp_path):
    """Starts a `Lab`, and takes it down after the test."""
    with ExitStack() as stack:
        yield lambda *devices, **options: stack.enter_context(Lab(tmp_path, devices, **options))
