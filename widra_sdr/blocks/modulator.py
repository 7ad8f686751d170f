"""From a station's frames to timed bursts of samples."""

import math

import numpy as np
import pmt

from widra_sdr.arrays import Complexes
from widra_sdr.blocks.base import Block
from widra_sdr.blocks.messages import Pmt, from_pmt, sample_at, time_to_pmt, to_pmt
from widra_sdr.protocol.link import LinkSettings
from widra_sdr.protocol.train import modulate_train

_TX_TIME = pmt.intern("tx_time")
_QUIET_UNTIL = pmt.intern("quiet_until_s")


class Modulator(Block):
    """Turns frames into HE SU PPDUs. The frames of an inner burst leave as one burst, with zeros between.

    Input:
        trains: from an Initiator or Responder.

    Output:
        bursts: PDUs of complex samples at unit power, each with its `tx_time`. Every PDU also carries
            `quiet_until_s`, before which no later burst will start. A PDU with no samples carries only that.

    Parameters:
        link: the frames' format and sample rate.
    """

    def __init__(self, link: LinkSettings) -> None:
        super().__init__("modulator", outputs=["bursts"])
        self._link = link
        self.listen("trains", self._modulate)

    def _modulate(self, message: Pmt) -> None:
        plan = from_pmt(message)
        trains = [[(time_s, bytes(mpdu)) for time_s, mpdu in train] for train in plan["trains"]]
        starts_s = [*(train[0][0] for train in trains), plan["quiet_until_s"]]
        # All are modulated before any is sent, so that the thread they wake does not interrupt the work.
        for index, samples in enumerate([modulate_train(train, self._link) for train in trains]):
            about = to_pmt({"quiet_until_s": min(starts_s[index + 1 :])})
            about = pmt.dict_add(about, _TX_TIME, time_to_pmt(starts_s[index]))
            self.publish_pmt("bursts", pmt.cons(about, to_pmt(samples)))
        if not trains:
            about = to_pmt({"quiet_until_s": plan["quiet_until_s"]})
            self.publish_pmt("bursts", pmt.cons(about, to_pmt(np.zeros(0, np.complex64))))


def read_burst(pdu: Pmt, rate_hz: float) -> tuple[int | None, Complexes, float]:
    """A `bursts` message as its first sample (None if it has no samples), its samples and `quiet_until_s`."""
    about = pmt.car(pdu)
    time = pmt.dict_ref(about, _TX_TIME, pmt.PMT_NIL)
    quiet_until_s = pmt.to_double(pmt.dict_ref(about, _QUIET_UNTIL, pmt.from_double(-math.inf)))
    return None if pmt.is_null(time) else sample_at(time, rate_hz), from_pmt(pmt.cdr(pdu)), quiet_until_s
