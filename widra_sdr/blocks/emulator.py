"""The emulated air between two stations."""

from functools import partial
from typing import Any

import numpy as np

from widra_sdr.blocks.base import WORK_CALLED_PRODUCE, WORK_DONE, Block
from widra_sdr.blocks.messages import Pmt
from widra_sdr.blocks.modulator import read_burst
from widra_sdr.blocks.timed_stream import TimedStream
from widra_sdr.emulator.air import Air
from widra_sdr.emulator.pacing import INITIATOR, RESPONDER, Pacer
from widra_sdr.emulator.scenario import Scenario


class Emulator(Block):
    """Two radios and the room between them, on simulated time. To a station it looks like a radio.

    Input:
        initiator, responder: each station's bursts.

    Output:
        The initiator's and the responder's received samples, with `rx_time` tags that skip the silence.
        Both end when the initiator has finished.

    Parameters:
        scenario: clocks, motion, room and impairments.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("emulator", out_sig=[np.complex64, np.complex64])
        self.air = Air(scenario)
        self._pacer = Pacer(scenario, self.air)
        self._rate_hz = scenario.link.rate_hz
        self._streams = [TimedStream(self, station, self._rate_hz) for station in (INITIATOR, RESPONDER)]
        self.listen("initiator", partial(self._transmit, INITIATOR))
        self.listen("responder", partial(self._transmit, RESPONDER))

    def process(self, input_items: Any, output_items: Any) -> int:
        if self._pacer.ended:
            return WORK_DONE
        for station, stream in enumerate(self._streams):
            for first, end in self._pacer.stretches(station):
                stream.add(first, self.air.receive(station, first, end - first))
        if not any(self._streams):
            return 0  # the scheduler calls again when a message comes
        for station, stream in enumerate(self._streams):
            self.produce(station, stream.write(output_items[station]))
        return WORK_CALLED_PRODUCE

    def _transmit(self, station: int, pdu: Pmt) -> None:
        first_sample, samples, quiet_until_s = read_burst(pdu, self._rate_hz)
        if first_sample is not None:
            self.air.transmit(station, first_sample, samples)
        self._pacer.promise(station, quiet_until_s * self._rate_hz)
