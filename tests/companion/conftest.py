import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from widra_sdr.shipped import shipped_files, shipped_folder

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def programs(tmp_path_factory):
    """The folder of what `grcc` makes of every shipped flowgraph."""
    folder = tmp_path_factory.mktemp("programs")
    grcc = [sys.executable, "-c", "from gnuradio.grc.compiler import main; main()"]
    done = subprocess.run(
        [*grcc, "-o", folder, *shipped_files("flowgraphs")],
        env=os.environ | {"GRC_BLOCKS_PATH": str(shipped_folder("blocks"))},
        capture_output=True,
        text=True,
        check=False,
    )
    (folder / "grcc.log").write_text(done.stdout + done.stderr)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.fixture(scope="session")
def window(programs, tmp_path_factory):
    """Runs a Qt flowgraph offscreen through some steps. Gives the process, with what it saw as `seen`."""

    def run(name, steps, *options):
        folder = tmp_path_factory.mktemp(name)
        offscreen = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": folder, "XDG_RUNTIME_DIR": folder}
        done = subprocess.run(
            [sys.executable, "-m", "tests.companion.window", name, json.dumps(steps), *map(str, options)],
            env=os.environ | offscreen | {"PYTHONPATH": f"{ROOT}{os.pathsep}{programs}"},
            cwd=folder,
            capture_output=True,
            text=True,
            check=False,
            timeout=800,
        )
        seen = folder / "seen.pickle"
        done.seen = pickle.loads(seen.read_bytes()) if seen.exists() else None
        done.folder = folder
        return done

    return run
