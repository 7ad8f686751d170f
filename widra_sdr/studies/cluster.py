"""A Dask cluster as an executor."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from widra_sdr.errors import InputError, RunError

_CONNECT_TIMEOUT_S = 10
_PACKAGE = "widra-sdr"


def check_address(address: str) -> None:
    """Refuse what is not a host and port. Dask would read an empty address as a wish for a new cluster."""
    scheme, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    if scheme not in ("", "tcp", "tls") or not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(f"--scheduler needs an address such as tcp://127.0.0.1:8786, not {address!r}")


@contextmanager
def cluster_executor(address: str, note: Callable[[str], None]) -> Iterator[Executor]:
    """Connect to a scheduler. Dask itself gives the jobs of a dead worker to the others."""
    with _client(address) as client:
        import distributed

        try:
            if not client.nthreads():
                note(f"The scheduler has no workers yet. Waiting for one: dask worker {address}")
                client.wait_for_workers(1)
            _check_versions(client)
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise RunError("a run killed worker after worker; add memory, or lower duration_s") from error
        except (CancelledError, OSError) as error:
            raise RunError(f"the Dask scheduler at {address} was lost") from error
        except ModuleNotFoundError as error:
            raise RunError(
                f"the Dask cluster lacks a package ({error}); install {_PACKAGE} on all of it"
            ) from error


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        import dask.config
        import distributed
    except ImportError as error:
        raise RunError(
            '--scheduler needs Dask; in the project\'s folder, run: pip install ".[cluster]"'
        ) from error
    with dask.config.set({"distributed.comm.timeouts.connect": f"{_CONNECT_TIMEOUT_S}s"}), _no_logs():
        try:
            client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except OSError as error:
            raise RunError(
                f"no Dask scheduler answers at {address}; start one with `dask scheduler`, and give the "
                "address that it prints"
            ) from error
        with client:
            yield client


@contextmanager
def _no_logs() -> Iterator[None]:
    """Dask logs a traceback for each failure that it also raises."""
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _check_versions(client: Any) -> None:
    """Results from two versions must not mix. The scheduler unpacks every job, so it needs ours too."""
    ours = version(_PACKAGE)
    theirs = {"the scheduler": client.run_on_scheduler(version, _PACKAGE), **client.run(version, _PACKAGE)}
    for who, found in theirs.items():
        if found != ours:
            raise RunError(f"{who} has {_PACKAGE} {found}, and this is {ours}; install the same everywhere")
