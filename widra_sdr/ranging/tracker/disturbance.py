"""How much of the phase is not motion: multipath's ripple and white noise, measured row by row.

Motion turns the phase and leaves the magnitudes alone. A reflection disturbs both by about as much and at the
same rate. So the magnitudes are *witnesses*: their power, at any time and rate, is the ripple's.
"""

from dataclasses import dataclass

import numpy as np

from widra_sdr.arrays import Floats
from widra_sdr.ranging.log import Table
from widra_sdr.ranging.tracker.filters import local_mean, spline, time_shares_s
from widra_sdr.ranging.tracker.noise import phase_noise
from widra_sdr.ranging.tracker.readings import Readings

_TREND_S = 0.5  # slower changes of magnitude are path loss and shadowing
_RIPPLE_REACH_S = 0.3
_STEADY_REACH_S = 2.0  # for what belongs to the radios rather than to the room
_SHAPE_WEIGHT = 0.5  # on each of four quarters, so that their powers add up to their mean
_LEAST_LEVEL_WEIGHT = 0.25  # the first path keeps about this much of the strongest path's ripple
_USUAL_S, _DEPTHS = 1.0, (0.1, 2.0)
_SLOW_FADING_S = 0.025
_SHARED_SHARES = (0.4, 0.9)  # chance can give the first, and from the second on a swing is all believed
_RATE_LAG_S = 0.02
_HIGHEST_RICIAN_K = 1e4


@dataclass(frozen=True, kw_only=True)
class Disturbance(Table):
    """What troubles each row's one-way phase.

    Attributes:
        witnesses: rows × 5, in radians: their summed power stands for the ripple's.
        fading: the change in log magnitude that both directions share.
        edge_share: the readings' own, averaged.
        depth: the tracked path's magnitude against its usual one. Ripple grows as 1/depth.
        ripple_rad2, ripple_rad_s: the ripple's variance, and the rate at which it changes.
        noise_rad2, sure_noise_rad2: the most that the variance of noise may be, and the least.
    """

    witnesses: Floats
    fading: Floats
    edge_share: Floats
    depth: Floats
    ripple_rad2: Floats
    ripple_rad_s: Floats
    noise_rad2: Floats
    sure_noise_rad2: Floats


def measure_disturbance(readings: Readings, cycle_rad: float) -> Disturbance:
    """The disturbance of every row, from the rows within a second or two."""
    time_s, shares_s = readings.t1_s, time_shares_s(readings.t1_s)
    magnitudes = np.hstack([readings.levels, readings.shape])
    swings = magnitudes - local_mean(time_s, magnitudes, shares_s, _TREND_S)
    slow = spline(
        time_s, swings[:, :2], shares_s, _SLOW_FADING_S
    )  # gain steps are white, so most are not here
    fading = _shared_swing(time_s, *slow.T) + _shared_swing(time_s, *(swings[:, :2] - slow).T)
    edge_share = local_mean(time_s, readings.edge_share, shares_s, _TREND_S)
    level = fading * np.maximum(1 - edge_share, _LEAST_LEVEL_WEIGHT)
    witnesses = np.column_stack([level, _SHAPE_WEIGHT * swings[:, 2:]])
    ripple_rad2, ripple_rad_s = _ripple(time_s, witnesses, shares_s)
    noise = phase_noise(time_s, readings.phase_rad, cycle_rad, ripple_rad2)
    size = np.exp(np.clip(fading + readings.edge_level, -20, 20))
    return Disturbance(
        t1_s=time_s,
        witnesses=witnesses,
        fading=fading,
        edge_share=edge_share,
        depth=np.clip(size / local_mean(time_s, size, shares_s, _USUAL_S), *_DEPTHS),
        ripple_rad2=ripple_rad2,
        ripple_rad_s=ripple_rad_s,
        noise_rad2=noise.most_rad2,
        sure_noise_rad2=noise.sure_rad2,
    )


def rician_k(disturbance: Disturbance) -> Floats:
    """κ from the fading of the last and next few seconds: var(P)/mean(P)² = (2κ + 1)/(κ + 1)².

    Only motion shows fading, so a still link reads high whatever its room.
    """
    time_s = disturbance.t1_s
    shape = 1 + disturbance.witnesses[:, 1:] / _SHAPE_WEIGHT
    power = (np.exp(np.clip(disturbance.fading, -20, 20))[:, None] * shape) ** 2
    moments = np.column_stack([power.mean(axis=1), (power**2).mean(axis=1)])
    mean, square = local_mean(time_s, moments, time_shares_s(time_s), _STEADY_REACH_S).T
    direct = np.sqrt(np.clip(2 - square / mean**2, 0, 1))
    return direct / np.maximum(1 - direct, 1 / _HIGHEST_RICIAN_K)


def _shared_swing(time_s: Floats, forth: Floats, back: Floats) -> Floats:
    """The channel is the same both ways, and a receiver's gain steps are its own: keep what is common."""
    mean = (forth + back) / 2
    products = np.column_stack([forth * back, mean**2])
    shared, total = local_mean(time_s, products, np.ones(len(time_s)), _STEADY_REACH_S).T
    return mean * np.interp(shared / (total + 1e-30), _SHARED_SHARES, (0, 1))


def _ripple(time_s: Floats, witnesses: Floats, shares_s: Floats) -> tuple[Floats, Floats]:
    earlier = np.maximum(np.searchsorted(time_s, time_s - _RATE_LAG_S) - 1, 0)
    columns = [
        np.sum(witnesses**2, axis=1),
        np.sum((witnesses - witnesses[earlier]) ** 2, axis=1) / 2,
        np.maximum(time_s - time_s[earlier], _RATE_LAG_S),
    ]
    power, renewed, lag_s = local_mean(time_s, np.column_stack(columns), shares_s, _RIPPLE_REACH_S).T
    correlation = np.clip(1 - renewed / (power + 1e-12), 0.05, 0.999)
    # A slow ripple has a correlation of 1 − (ω·lag)²/2. The divisor lets a fast one become white.
    return power, np.sqrt(2 * (1 - correlation) / np.sqrt(correlation)) / lag_s
