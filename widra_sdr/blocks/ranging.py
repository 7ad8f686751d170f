"""The two stages of ranging as blocks. Together they run at most 2 s behind the exchanges."""

import math

from widra_sdr.blocks.base import Block
from widra_sdr.blocks.messages import Pmt, fields_of, from_pmt
from widra_sdr.ranging.log import ExchangeLog, PhaseLog, RangeTrack
from widra_sdr.ranging.phase_stage import PhaseStage
from widra_sdr.ranging.pipeline import range_stage
from widra_sdr.ranging.settings import EstimatorSettings


class SumPhase(Block):
    """Finds the fine CFO from the inner bursts, and with it the sum phase and the FTM range.

    Input:
        exchanges: rows of the exchange log.

    Output:
        phases: the same rows with `fine_cfo_hz`, `sum_phase_rad`, `ftm_range_m` and `segment`.

    Parameters:
        settings: the fine CFO's limits, scaled for the link's clock.
    """

    def __init__(self, settings: EstimatorSettings) -> None:
        super().__init__("sum phase", outputs=["phases"])
        self._stage = PhaseStage(settings)
        self.listen("exchanges", self._feed)

    def close(self) -> None:
        self._pass_on(self._stage.finish())

    def _feed(self, message: Pmt) -> None:
        self._pass_on(self._stage.feed(ExchangeLog(**from_pmt(message))))

    def _pass_on(self, phases: PhaseLog) -> None:
        self.publish("phases", {**fields_of(phases), "settled_s": self._stage.settled_s})


class RangeEstimator(Block):
    """Follows the sum phase through its whole cycles, and gives the range.

    Input:
        phases: from a Sum Phase block.

    Output:
        ranges: rows of `range.csv`.

    Parameters:
        settings: the method.
    """

    def __init__(self, settings: EstimatorSettings) -> None:
        super().__init__("range estimator", outputs=["ranges"])
        self._stage = range_stage(settings)
        self.latest: RangeTrack | None = None
        self.listen("phases", self._feed)

    def close(self) -> None:
        self._pass_on(self._stage.finish())

    def _feed(self, message: Pmt) -> None:
        columns = from_pmt(message)
        settled_s = columns.pop("settled_s", -math.inf)
        self._pass_on(self._stage.feed(PhaseLog(**columns), settled_s))

    def _pass_on(self, track: RangeTrack) -> None:
        if len(track):
            self.latest = track
            self.publish("ranges", fields_of(track))
