import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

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
