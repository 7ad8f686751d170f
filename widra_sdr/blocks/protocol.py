"""The initiator's and responder's state machines as blocks."""

import math

import numpy as np

from widra_sdr.blocks.base import Block
from widra_sdr.blocks.messages import Pmt, fields_of, from_pmt
from widra_sdr.protocol import initiator, responder
from widra_sdr.protocol.link import LinkSettings, StationSettings
from widra_sdr.protocol.reception import Reception
from widra_sdr.protocol.schedule import ScheduleSettings
from widra_sdr.protocol.station import Station

# Rows travel in batches: often enough to lose little in a crash, seldom enough to cost little.
_BATCH_S = 0.25


class _Protocol(Block):
    role: type[Station]

    def __init__(
        self,
        link: LinkSettings,
        schedule: ScheduleSettings,
        settings: StationSettings,
        duration_s: float = math.inf,
        seed: int | None = None,
    ) -> None:
        super().__init__(self.role.__name__.lower(), outputs=["trains", "exchanges", "csi"])
        self.station = self.role(link, schedule, settings, duration_s, seed)
        self._promised_s = -math.inf
        self._batch_due_s = -math.inf
        self.listen("measured", self._hear)

    def close(self) -> None:
        self.station.finish()
        self._publish_exchanges()

    def _hear(self, message: Pmt) -> None:
        heard, station = from_pmt(message), self.station
        from_peer = []
        for values in heard["frames"]:
            frame = Reception(**{**values, "mpdu": bytes(values["mpdu"])})
            station.receive(frame)
            if frame is station.latest:
                from_peer.append(frame)
        station.advance(heard["until_s"])
        if heard["broken"]:
            station.break_reference()
        self._publish_trains()
        self._publish_csi(from_peer)
        if station.finished:
            self.end()
        elif station.now_s >= self._batch_due_s:
            self._batch_due_s = station.now_s + _BATCH_S
            self._publish_exchanges()

    def _publish_trains(self) -> None:
        trains = [[list(frame) for frame in train] for train in self.station.take_trains()]
        quiet_until_s = self.station.quiet_until_s
        if trains or quiet_until_s > self._promised_s:
            self._promised_s = quiet_until_s
            self.publish("trains", {"trains": trains, "quiet_until_s": quiet_until_s})

    def _publish_csi(self, frames: list[Reception]) -> None:
        if frames and self.is_connected("csi"):
            times_s, shapes = [frame.time_s for frame in frames], [frame.csi_shape for frame in frames]
            self.publish("csi", {"time_s": np.array(times_s), "csi_shape": np.array(shapes)})

    def _publish_exchanges(self) -> None:
        if log := self.station.pairing.take():
            self.publish("exchanges", fields_of(log))


class Initiator(_Protocol):
    """Sends requests on schedule, and pairs its measurements with the responder's.

    Input:
        measured: from a Carrier Phase block.

    Output:
        trains: frames to send and their times, for a Modulator.
        exchanges: rows of the exchange log, with this station's CSI.
        csi: the time and CSI of each frame heard from the peer.

    Parameters:
        link, schedule: what both stations agree on.
        settings: this station's host latency and self-reception.
        duration_s: how long to measure.
        seed: makes an emulated run repeatable. Leave it out on radios.
    """

    role = initiator.Initiator


class Responder(_Protocol):
    """Answers each request one SIFS after its end. Ports and parameters are those of the Initiator."""

    role = responder.Responder
