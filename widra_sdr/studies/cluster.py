"""A Dask cluster as an executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from widra_sdr.errors import InputError, RunError

_CONNECT_TIMEOUT_S = 10


@contextmanager
def cluster_executor(address: str, note: Callable[[str], None]) -> Iterator[Executor]:
    """Connect to a scheduler. Dask itself gives the jobs of a dead worker to the others."""
    try:
        import dask.config
        import distributed
    except ImportError as error:
        raise RunError(
            '--scheduler needs Dask; in the project\'s folder, run: pip install ".[cluster]"'
        ) from error
    with dask.config.set({"distributed.comm.timeouts.connect": f"{_CONNECT_TIMEOUT_S}s"}):
        try:
            client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except OSError as error:
            raise RunError(
                f"no Dask scheduler answers at {address}; start one with `dask scheduler`, and give the "
                "address that it prints"
            ) from error
        with client:
            if not client.nthreads():
                note(f"The scheduler has no workers yet. Waiting for one: dask worker {address}")
            try:
                yield client.get_executor(pure=False)
            except distributed.KilledWorker as error:
                raise RunError(
                    "one run killed worker after worker; give them more memory, or lower duration_s"
                ) from error
            except (CancelledError, distributed.comm.CommClosedError) as error:
                raise RunError(f"the Dask scheduler at {address} was lost") from error
            except ModuleNotFoundError as error:
                raise RunError(
                    f"a Dask worker cannot import {error.name}; install this version of widra-sdr on each"
                ) from error


def check_address(address: str) -> None:
    """Dask would read an empty address as a wish for a new local cluster."""
    scheme, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    if scheme not in ("", "tcp", "tls") or not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(f"--scheduler needs an address such as tcp://127.0.0.1:8786, not {address!r}")
