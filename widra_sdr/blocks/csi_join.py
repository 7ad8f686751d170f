"""Puts both stations' CSI into one log, where both run in one process."""

from collections import deque
from typing import Any

import numpy as np

from widra_sdr.arrays import Complexes
from widra_sdr.blocks.base import Block
from widra_sdr.blocks.messages import Pmt, from_pmt

_REMEMBERED_FRAMES = 4096
# Times are rounded on the air, and frames are many microseconds apart.
_SAME_FRAME_S = 1e-6


class CsiJoin(Block):
    """Adds the responder's CSI, which is too large to send over the air, to the initiator's exchanges.

    Input:
        exchanges: from the initiator.
        csi: from the responder.

    Output:
        joined: the same rows, with `h2`.
    """

    def __init__(self) -> None:
        super().__init__("CSI join", outputs=["joined"])
        self._frames: deque[tuple[float, Complexes]] = deque(maxlen=_REMEMBERED_FRAMES)
        self._batches: deque[dict[str, Any]] = deque()
        self._exchanges_ended = False
        self.listen("exchanges", self._add_exchanges)
        self.listen("csi", self._add_frames)

    def end_input(self, port: str) -> None:
        # The responder outlasts the initiator, so its end is not waited for.
        self._exchanges_ended |= port == "exchanges"
        self._join()

    def _add_exchanges(self, message: Pmt) -> None:
        self._batches.append(from_pmt(message))
        self._join()

    def _add_frames(self, message: Pmt) -> None:
        frames = from_pmt(message)
        self._frames.extend(zip(frames["time_s"], frames["csi_shape"], strict=True))
        self._join()

    def _join(self) -> None:
        # The responder heard every request in a batch, but its messages may be handled after the batch.
        while (
            self._batches
            and self._frames
            and self._frames[-1][0] > self._batches[0]["t2_s"][-1] - _SAME_FRAME_S
        ):
            batch = self._batches.popleft()
            shapes = np.array([self._shape_at(time_s) for time_s in batch["t2_s"]])
            self.publish("joined", {**batch, "h2": shapes * np.exp(1j * batch["psi2_rad"])[:, None]})
        if self._exchanges_ended and not self._batches:
            self.end()

    def _shape_at(self, time_s: float) -> Complexes:
        while self._frames[0][0] < time_s - _SAME_FRAME_S:
            self._frames.popleft()
        return self._frames[0][1]
