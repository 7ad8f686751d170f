"""A row of the benchmark table, and the one way of timing that all rows share."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measure. `met` is None where there is no target."""

    measure: str
    result: str
    target: str = ""
    met: bool | None = None


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time, over all threads, that `work` took. The least leaves out compiling."""
    costs_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        costs_s.append(time.process_time() - start_s)
    return min(costs_s)
