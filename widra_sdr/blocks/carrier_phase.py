"""From each frame's CSI to the time and carrier phase of its strongest path."""

from widra_sdr.blocks.base import Block
from widra_sdr.blocks.messages import Pmt, fields_of, from_pmt
from widra_sdr.protocol.reception import measure
from widra_sdr.ranging.settings import DelayEstimator


class CarrierPhase(Block):
    """Measures the carrier phase of each frame.

    Input:
        heard: from a Frame Receiver.

    Output:
        measured: the same frames with `phase_rad` and `magnitude`, and `time_s` refined.

    Parameters:
        delay_estimator: "fast", or "music" for the paper's root-MUSIC.
    """

    def __init__(self, delay_estimator: DelayEstimator = "fast") -> None:
        super().__init__("carrier phase", outputs=["measured"])
        self._delay_estimator = delay_estimator
        self.listen("heard", self._measure)

    def _measure(self, message: Pmt) -> None:
        heard = from_pmt(message)
        frames = [fields_of(measure(**f, delay_estimator=self._delay_estimator)) for f in heard["frames"]]
        self.publish("measured", {**heard, "frames": frames})
