"""Follows one station quickly past the other, where range turns round too sharply for the search.

At 2 m/s and 20 cm apart, range accelerates at 20 m/s². Its *square* stays smooth, as the squared length of a
smooth vector. That needs the absolute range, so each is tried, and the one that predicts the readings wins.
"""

from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Floats, Ints
from widra_sdr.jit import kernel
from widra_sdr.ranging.phase import wrap

SPAN_S = 0.6
_LONG_STEP_S = 5e-3
_WARNING_ROWS = 3
_RETRY_S = 0.07
_BEND_CYCLES = 0.12
_CLEAN_CYCLES = 0.05  # any more noise and ripple, and wrong ranges fit too
_DISTANCES_M = np.append(np.arange(0.04, 0.4, 0.001), np.geomspace(0.4, 10, 200))
_FIRST_M_S, _FIRST_M_S2, _FIRST_M2_S3 = 0.15, 4.0, 15.0  # doubts about the state at the start
_SWERVE_M2_S5, _TWIST_M4_S7 = 50.0, 500.0  # how fast the second and third derivatives wander
_BURST_M_S = 0.1  # what ripple may add to a burst's speed
_TAIL = 4.0
_FIT_CYCLES = 0.12  # the most RMS surprise of a pass that is believed
_SHARP_CYCLES = 0.3  # the search follows any gentler bend by itself
_FEWEST_STEPS = 4
_SOON_S = 0.3  # so that the rest of the span can confirm the pass


class Stretch(NamedTuple):
    """Readings of range, which lack whole cycles; the variance of their noise, and of noise and ripple."""

    time_s: Floats
    reading_m: Floats
    cycle_m: float
    noise_m2: float
    error_m2: float


class Pass(NamedTuple):
    """The speed over each step, NaN within a burst; and the extra cost of the next best count."""

    speed_m_s: Floats
    margin_nats: float


def warning_rows(time_s: Floats, phase_rad: Floats, error_rad2: Floats, cycle_rad: float) -> Ints:
    """The rows from which a clean phase is about to bend sharply."""
    rows = np.flatnonzero(np.diff(time_s) > _LONG_STEP_S) + 1
    steps_s, turns = np.diff(time_s[rows]), np.diff(phase_rad[rows]) * 2 * np.pi / cycle_rad
    bends = wrap(turns[1:] - wrap(turns[:-1]) * steps_s[1:] / steps_s[:-1]) / (2 * np.pi)
    early = rows[np.maximum(np.flatnonzero(np.abs(bends) > _BEND_CYCLES) + 2 - _WARNING_ROWS, 0)]
    early = early[error_rad2[early] < (_CLEAN_CYCLES * cycle_rad) ** 2]
    return early[np.unique(time_s[early] // _RETRY_S, return_index=True)[1]]


def follow_pass(stretch: Stretch, speed_m_s: float) -> Pass | None:
    """The pass that starts at the first row at about `speed_m_s`, if one fits and is soon over."""
    long = np.diff(stretch.time_s) > _LONG_STEP_S
    if long.sum() < _FEWEST_STEPS:
        return None
    rows = np.append(0, np.flatnonzero(long) + 1)
    moves_m, surprises_m2, cost = _try_distances(stretch, rows, speed_m_s, _DISTANCES_M)
    best, steps_s = cost.argmin(), np.diff(stretch.time_s[rows])
    speeds_m_s = np.full(len(long), np.nan)
    speeds_m_s[long] = moves_m[best] / steps_s
    bends_m = np.diff(speeds_m_s[long]) * steps_s[1:]
    fits = np.mean(surprises_m2[best]) < (_FIT_CYCLES * stretch.cycle_m) ** 2
    soon = steps_s[: bends_m.argmax() + 1].sum() < _SOON_S
    if not (fits and soon and bends_m.max() > _SHARP_CYCLES * stretch.cycle_m):
        return None
    rivals = (np.abs(moves_m - moves_m[best]) > stretch.cycle_m / 2).any(axis=1)
    return Pass(speeds_m_s, float(np.min(cost[rivals], initial=np.inf) - cost[best]))


@kernel
def _try_distances(
    stretch: Stretch, rows: Ints, speed_m_s: float, distances_m: Floats
) -> tuple[Floats, Floats, Floats]:
    """A Kalman filter on range² and three derivatives, over `rows`, from each first distance.

    Returns the moves and squared surprises, distances × steps, and each distance's cost in nats.
    """
    time_s, reading_m, cycle_m, noise_m2, error_m2 = stretch
    shape = len(distances_m), len(rows) - 1
    moves_m, surprises_m2, cost = np.zeros(shape), np.zeros(shape), np.zeros(len(distances_m))
    for trial, first_m in enumerate(distances_m):
        range_m, mean, covariance = first_m, np.zeros(4), np.zeros((4, 4))
        mean[0], mean[1], mean[2] = first_m**2, 2 * first_m * speed_m_s, 2 * speed_m_s**2
        for i, doubt in enumerate((np.sqrt(error_m2), _FIRST_M_S, _FIRST_M_S2)):
            covariance[i, i] = (2 * first_m * doubt) ** 2
        covariance[3, 3] = _FIRST_M2_S3**2
        for step, row in enumerate(rows[1:]):
            _predict(mean, covariance, time_s[row] - time_s[rows[step]], range_m)
            expected_m, read_m = np.sqrt(max(mean[0], 0.0)), first_m + reading_m[row] - reading_m[0]
            read_m += cycle_m * np.floor((max(expected_m, cycle_m / 2) - read_m) / cycle_m + 0.5)
            moves_m[trial, step], surprises_m2[trial, step] = read_m - range_m, (read_m - expected_m) ** 2
            range_m, slope_m2 = read_m, 4 * read_m**2 + 2 * error_m2  # of range² against range, squared
            cost[trial] += _observe(mean, covariance, range_m**2, slope_m2 * error_m2) - np.log(slope_m2) / 2

            last = (rows[step + 2] if step + 2 < len(rows) else len(time_s)) - 1
            if last > row:  # a burst tells speeds apart that whole steps cannot
                burst_s = time_s[last] - time_s[row]
                miss_m = reading_m[last] - reading_m[row] - mean[1] / np.sqrt(slope_m2) * burst_s
                miss_m -= cycle_m * np.floor(miss_m / cycle_m + 0.5)
                cost[trial] += miss_m**2 / (2 * noise_m2 + (_BURST_M_S * burst_s) ** 2) / 2
    return moves_m, surprises_m2, cost


@kernel
def _predict(mean: Floats, covariance: Floats, step_s: float, range_m: float) -> None:
    """A step along the Taylor series, in place."""
    covariance[2, 2] += _SWERVE_M2_S5 * step_s * (2 * range_m) ** 2
    covariance[3, 3] += _TWIST_M4_S7 * step_s
    for i in range(3):
        term = 1.0
        for k in range(i + 1, 4):
            term *= step_s / (k - i)
            mean[i] += term * mean[k]
            for j in range(4):
                covariance[i, j] += term * covariance[k, j]
            for j in range(4):
                covariance[j, i] += term * covariance[j, k]


@kernel
def _observe(mean: Floats, covariance: Floats, square_m2: float, error_m4: float) -> float:
    """Take in a reading of range², in place. Returns its cost under a t distribution."""
    miss_m2, spread = square_m2 - mean[0], covariance[0, 0] + error_m4
    for i in range(3, -1, -1):  # backwards, since all need the first row as it was
        gain = covariance[i, 0] / spread
        mean[i] += gain * miss_m2
        for j in range(4):
            covariance[i, j] -= gain * covariance[0, j]
    return (np.log(spread) + (_TAIL + 1) * np.log1p(miss_m2**2 / spread / _TAIL)) / 2
