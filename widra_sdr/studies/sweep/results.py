"""A finished sweep's figures, pooled over seeds, and its two tables."""

import math
from collections.abc import Mapping
from pathlib import Path

from widra_sdr.studies.confidence import Pooled, pool_mean, pool_rms
from widra_sdr.studies.files import write_csv
from widra_sdr.studies.sweep.plan import Plan, Run
from widra_sdr.studies.sweep.values import shown
from widra_sdr.studies.trial import Figures

RESULTS = "results.csv"
SUMMARY = "summary.csv"


class Results:
    """Everything here is in the plan's order, whatever order the runs finished in.

    Attributes:
        pooled: by metric, one figure for each point. Errors pool as their RMS, and counts as their mean.
    """

    def __init__(self, plan: Plan, runs: Mapping[Run, Figures]) -> None:
        self.plan = plan
        self._runs = runs
        names = {name for figures in runs.values() for name in figures}
        self.pooled = {
            name: [self._pool(name, point) for point in range(len(plan.points))]
            for name in sorted(names, key=lambda name: (name.endswith("_m"), name))
        }

    def write_tables(self, folder: Path) -> None:
        """One table with a row for each run, and one with a row for each point and metric."""
        plan, names = self.plan, list(self.pooled)
        cells = [[shown(value) for value in plan.values(point)] for point in range(len(plan.points))]
        runs = (
            [*values, seed, *(self._runs[point, seed].get(name, math.nan) for name in names)]
            for point, values in enumerate(cells)
            for seed in plan.seeds
        )
        write_csv(folder / RESULTS, [*plan.keys, "seed", *names], runs)
        pooled = (
            [*values, name, *self.pooled[name][point]] for point, values in enumerate(cells) for name in names
        )
        write_csv(folder / SUMMARY, [*plan.keys, "metric", *Pooled._fields], pooled)

    def _pool(self, name: str, point: int) -> Pooled:
        values = [self._runs[point, seed].get(name, math.nan) for seed in self.plan.seeds]
        if name.endswith("_m"):
            return pool_rms(values)
        mean, low, high, runs = pool_mean(values)
        return Pooled(mean, max(low, 0.0), min(high, 1.0 if name.endswith("_fraction") else math.inf), runs)
