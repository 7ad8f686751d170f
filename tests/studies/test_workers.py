"""Real processes, and a real Dask cluster on the loopback interface."""

import json
import os
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import pytest

from tests.studies.sweeps import Notes, outputs, plan, runs_done, start, sweep, wait_until
from widra_sdr.errors import RunError
from widra_sdr.studies.workers import Workers

SEEDS = 40
RUNS = 4 * SEEDS
VARIED = ("channel.snr_db=5,30", "estimator.method=plain,robust")
COMMAND = ("sweep", "--vary", VARIED[0], "--vary", VARIED[1], "--set", "duration_s=8", "--seeds", SEEDS)
PRIVATE = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("expected")
    sweep(plan(*VARIED, fixed=["duration_s=8"], seeds=SEEDS), folder)
    return outputs(folder)


@contextmanager
def running(program, *arguments, **options):
    with start(program, *arguments, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def sweeping(folder, *options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return running("widra", *COMMAND, "--out", folder, *options, start_new_session=True, **pipes)


def workers_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return [int(pid) for pid in children if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def test_workers_that_keep_dying_end_the_run_with_a_message():
    notes = Notes()
    with pytest.raises(RunError, match="keep dying"):
        list(Workers(1).run([("job", partial(os._exit, 1))], notes))
    assert notes == ["A worker died. Its runs start again."] * 2


@pytest.mark.acceptance
def test_killing_a_local_worker_changes_nothing(expected, tmp_path):
    with sweeping(tmp_path, "--workers", 2) as process:
        wait_until(lambda: runs_done(tmp_path) > 0)
        os.kill(workers_of(process)[0], signal.SIGKILL)
        _, errors = process.communicate()
    assert process.returncode == 0
    assert "A worker died" in errors
    assert outputs(tmp_path) == expected


@pytest.mark.acceptance
def test_ctrl_c_and_a_kill_leave_no_workers_and_the_sweep_resumes(expected, tmp_path):
    # The workers share the sweep's pipes, so communicate() returns only once they too have gone.
    with sweeping(tmp_path, "--workers", 2) as process:
        wait_until(lambda: runs_done(tmp_path) > 0)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate()
    assert process.returncode == 130
    assert f"repeat the command with --out {tmp_path}" in errors
    assert "Traceback" not in errors
    done = runs_done(tmp_path)
    with sweeping(tmp_path, "--workers", 1) as process:
        wait_until(lambda: runs_done(tmp_path) > done)
        process.kill()
        process.communicate()
    assert runs_done(tmp_path) < RUNS
    with sweeping(tmp_path) as process:
        assert "Resuming" in process.communicate()[1]
    assert runs_done(tmp_path) == RUNS
    assert outputs(tmp_path) == expected


@pytest.fixture
def cluster(tmp_path):
    """The address, then the processes: a scheduler and two workers."""
    pytest.importorskip("distributed")
    card = tmp_path / "scheduler.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    with ExitStack() as stack:
        command = ("scheduler", *PRIVATE, "--port", 0, "--scheduler-file", card)
        processes = [stack.enter_context(running("dask", *command, **quiet))]
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        command = ("worker", address, *PRIVATE, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
        processes += [stack.enter_context(running("dask", *command, **quiet)) for _ in range(2)]
        yield address, *processes


@pytest.mark.acceptance
def test_a_cluster_gives_the_same_though_a_worker_is_killed_and_its_loss_is_reported(
    expected, tmp_path, cluster
):
    address, scheduler, worker, _ = cluster
    assert address.startswith("tcp://127.0.0.1:")
    with sweeping(tmp_path / "out", "--scheduler", address) as process:
        wait_until(lambda: runs_done(tmp_path / "out") >= RUNS // 4 or process.poll() is not None)
        worker.kill()
        assert runs_done(tmp_path / "out") < RUNS
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert outputs(tmp_path / "out") == expected

    with sweeping(tmp_path / "cut", "--scheduler", address) as process:
        wait_until(lambda: runs_done(tmp_path / "cut") > 0)
        scheduler.kill()
        _, errors = process.communicate()
    assert process.returncode == 1
    assert f"scheduler at {address} was lost" in errors
    assert "Traceback" not in errors


@pytest.mark.acceptance
def test_a_scheduler_that_does_not_answer_is_reported(tmp_path, widra):
    pytest.importorskip("distributed")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        result = widra(*COMMAND, "--out", tmp_path, "--scheduler", f"127.0.0.1:{unheard.getsockname()[1]}")
    assert result.returncode == 1
    assert "no Dask scheduler answers" in result.stderr
    assert "Traceback" not in result.stderr
