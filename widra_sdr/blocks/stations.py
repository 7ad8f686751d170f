"""Whole stations: receiver, carrier phase, protocol and modulator, wired together."""

import math
from pathlib import Path

from gnuradio import gr

from widra_sdr.blocks.base import Block
from widra_sdr.blocks.carrier_phase import CarrierPhase
from widra_sdr.blocks.frame_receiver import FrameReceiver
from widra_sdr.blocks.modulator import Modulator
from widra_sdr.blocks.protocol import Initiator, Responder
from widra_sdr.protocol.link import LinkSettings, StationSettings
from widra_sdr.protocol.schedule import ScheduleSettings
from widra_sdr.ranging.settings import DelayEstimator


class _WholeStation(gr.hier_block2):
    role: type[Initiator | Responder]

    def __init__(
        self,
        link: LinkSettings,
        schedule: ScheduleSettings,
        settings: StationSettings,
        duration_s: float = math.inf,
        seed: int | None = None,
        delay_estimator: DelayEstimator = "fast",
        record_to: Path | str | None = None,
    ) -> None:
        samples_in = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__(type(self).__name__, samples_in, gr.io_signature(0, 0, 0))
        self.protocol = self.role(link, schedule, settings, duration_s, seed)
        self.station = self.protocol.station
        self.frame_receiver = FrameReceiver(link, ranging_only=True, record_to=record_to)
        carrier_phase, modulator = CarrierPhase(delay_estimator), Modulator(link)
        # Upstream first. GNU Radio does not keep Python blocks alive, so this list must.
        self.blocks: list[Block] = [self.frame_receiver, carrier_phase, self.protocol, modulator]

        self.connect(self, self.frame_receiver)
        self.frame_receiver.hand_to("heard", carrier_phase)
        carrier_phase.hand_to("measured", self.protocol)
        self.protocol.hand_to("trains", modulator)
        outputs = {
            "bursts": modulator,
            "exchanges": self.protocol,
            "csi": self.protocol,
            "frames": self.frame_receiver,
            "symbols": self.frame_receiver,
        }
        for port, block in outputs.items():
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)


class InitiatorStation(_WholeStation):
    """A whole initiator, for a radio or the emulator alike.

    Input:
        Received samples, with `rx_time` tags.

    Output:
        bursts: what to send, and when.
        exchanges: rows of the exchange log.
        csi: the time and CSI of each frame heard from the peer.
        frames: every frame received, as a PDU.
        symbols: the equalised data symbols of every frame, as a PDU.

    Parameters:
        link, schedule, settings, duration_s, seed: as for the Initiator.
        delay_estimator: as for Carrier Phase.
        record_to: as for the Frame Receiver.
    """

    role = Initiator


class ResponderStation(_WholeStation):
    """A whole responder. Ports and parameters are those of the Initiator Station."""

    role = Responder
