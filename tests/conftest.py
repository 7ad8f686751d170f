import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
# A shell's background jobs ignore Ctrl-C, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside_data():
    """The folder of public data that others made. It is not part of the repository."""
    folder = Path(os.environ.get("WIDRA_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the outside test data is absent; set WIDRA_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def widra():
    """Runs the installed command as a user would, and returns the finished process."""

    def run(*arguments, **options):
        command = [Path(sys.executable).with_name("widra"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)

    return run


@pytest.fixture(scope="session")
def virtual_driver(tmp_path_factory):
    """Makes the driver "widra_virtual" loadable, here and in the commands that tests start."""
    pytest.importorskip("SoapySDR")
    pytest.importorskip("adi")
    from tests.radios.virtual.lab import build_module

    folder = tmp_path_factory.mktemp("soapy")
    if not build_module(folder):
        pytest.skip("the virtual radio needs g++ and libsoapysdr-dev")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOAPY_SDR_PLUGIN_PATH", str(folder))
        yield


@pytest.fixture
def lab(virtual_driver, tmp_path):
    """Starts a `Lab` of two virtual radios, and takes it down after the test."""
    from tests.radios.virtual.lab import Lab

    with ExitStack() as stack:
        yield lambda *devices, **options: stack.enter_context(Lab(tmp_path, devices, **options))
