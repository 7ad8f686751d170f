"""Labels an emulated run with the true range, so that it can be scored."""

from widra_sdr.blocks.base import Block
from widra_sdr.blocks.messages import Pmt, from_pmt
from widra_sdr.emulator.scenario import Scenario
from widra_sdr.emulator.world import World


class Truth(Block):
    """Adds `true_range_m` to each exchange. Estimators carry that column through without looking at it.

    Input:
        exchanges: rows of the exchange log.

    Output:
        labelled: the same rows, with the true range.

    Parameters:
        scenario: the one that the Emulator runs.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("truth", outputs=["labelled"])
        self._world = World(scenario)
        self.listen("exchanges", self._label)

    def _label(self, message: Pmt) -> None:
        columns = from_pmt(message)
        self.publish("labelled", {**columns, "true_range_m": self._world.true_range_m(columns["t1_s"])})
