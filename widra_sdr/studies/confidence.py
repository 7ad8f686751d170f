"""One figure from many seeds, with its 95 % confidence interval."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from widra_sdr.report.chart import Series


class Pooled(NamedTuple):
    """What `runs` seeds give. `low` and `high` are NaN with fewer than two, and `value` with none."""

    value: float
    low: float
    high: float
    runs: int


def pool_mean(values: Iterable[float]) -> Pooled:
    """The mean of the values that are not NaN, with Student's interval."""
    known = np.array([value for value in values if not math.isnan(value)], float)
    if len(known) < 2:
        return Pooled(float(known[0]) if len(known) else math.nan, math.nan, math.nan, len(known))
    mean = float(known.mean())
    half = float(stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / math.sqrt(len(known)))
    return Pooled(mean, mean - half, mean + half, len(known))


def pool_rms(errors: Iterable[float]) -> Pooled:
    """The root mean square of each seed's error, which is the RMSE of all seeds together.

    Squared errors are skewed, so the interval is Student's on the logarithm of their mean. It stays positive.
    """
    squares = pool_mean(error**2 for error in errors)
    factor = math.exp((squares.high - squares.value) / (squares.value or 1) / 2)
    value = math.sqrt(squares.value)
    return Pooled(value, value / factor, value * factor, squares.runs)


def pooled_series(label: str, x: ArrayLike, points: Sequence[Pooled], scale: float, **look: Any) -> Series:
    """`points` times `scale`, with their intervals. `look` is the series' style and colour."""
    value, low, high, _ = scale * np.array(points, float).reshape(-1, 4).T
    return Series(label, x, value, low=low, high=high, **look)
