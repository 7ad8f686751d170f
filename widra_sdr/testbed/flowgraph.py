"""Runs a flowgraph of our blocks to an orderly end, whatever goes wrong in it."""

import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from gnuradio import gr

from widra_sdr.blocks import Initiator, InitiatorStation, Responder, ResponderStation
from widra_sdr.blocks.base import Block
from widra_sdr.errors import RunError, WidraError

Part = TypeVar("Part", bound=Block | InitiatorStation | ResponderStation)

_POLL_S = 0.05
# Polls, not seconds, so that a suspended process does not wake up to find itself stalled.
_STALLED_POLLS = 2400


class Flowgraph(gr.top_block):
    """A top block that knows its blocks, so that it can hear of their failures and empty their queues.

    Attributes:
        failure: the first failure of any block.
    """

    def __init__(self) -> None:
        super().__init__("widra")
        self.failure: WidraError | None = None
        self._parts: list[object] = []
        self._blocks: list[Block] = []
        self._wake = threading.Event()

    def add(self, part: Part) -> Part:
        """Keep a block or a whole station. Add those that produce rows before those that take them."""
        self._parts.append(part)
        for block in [part] if isinstance(part, Block) else part.blocks:
            block.on_failure = partial(self._fail, block.name())
            self._blocks.append(block)
        return part

    def run_until_finished(
        self, leader: Initiator | Responder, keep_going: Callable[[], bool] = lambda: True
    ) -> None:
        """Run until `leader` has finished, a block fails, or `keep_going`, which is polled, says to stop.

        Afterwards every row that was complete has reached its sink.
        """
        self.start()
        try:
            idle_polls, last_s = 0, leader.station.now_s
            while not (leader.ended or self._wake.wait(_POLL_S)) and keep_going():
                idle_polls = idle_polls + 1 if leader.station.now_s == last_s else 0
                last_s = leader.station.now_s
                if idle_polls > _STALLED_POLLS:
                    self._fail(leader.name(), RunError("no samples have reached the station for two minutes"))
        finally:
            self.stop()
            self.wait()
            for block in self._blocks:
                block.drain()

    def _fail(self, name: str, error: Exception) -> None:
        if not isinstance(error, WidraError):
            cause, error = error, RunError(f"the {name} block failed: {type(error).__name__}: {error}")
            error.__cause__ = cause
        self.failure = self.failure or error
        self._wake.set()
