"""The CFOs that fit one inner burst."""

import math
from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Floats

# What is assumed of a pair's phase noise before its burst is seen, and how many pairs that belief is worth.
_NOISE_RAD = 0.05
_NOISE_WEIGHT = 2
_POINTS_PER_LOBE = 6


class Lobe(NamedTuple):
    """One CFO that fits a burst. `evidence` is log(likelihood against random phases × width in Hz)."""

    cfo_hz: float
    variance_hz2: float
    evidence: float


def burst_lobes(turn_rad: Floats, rad_per_hz: Floats, coarse_hz: float, limit_hz: float) -> list[Lobe]:
    """Every maximum of Σ cos(turn − rad_per_hz·f) for f within `limit_hz` of `coarse_hz`.

    Each pair of exchanges gives one turn, N·Δ(ψ4 − ψ2), and one rate, 2π·N·Δ(t4 + t1). Evenly spaced pairs
    fit many CFOs alike, and only their jitter tells those apart, so all are returned with their evidence.
    """
    step_hz = 2 * math.pi / (_POINTS_PER_LOBE * rad_per_hz.max())
    points = math.ceil(limit_hz / step_hz) + 1
    grid_hz = coarse_hz + step_hz * np.arange(-points, points + 1)
    fit = np.cos(turn_rad - grid_hz[:, None] * rad_per_hz).sum(axis=1)
    inner = fit[1:-1]
    cfo_hz = grid_hz[1:-1][(inner > fit[:-2]) & (inner >= fit[2:])]
    stiffness = float(rad_per_hz @ rad_per_hz)
    for _ in range(3):
        residual_rad = turn_rad - cfo_hz[:, None] * rad_per_hz
        cfo_hz = cfo_hz + np.sin(residual_rad) @ rad_per_hz / stiffness
    pairs = len(turn_rad)
    # The noise level is unknown, so the residuals follow Student's t.
    prior_rad2 = _NOISE_WEIGHT * _NOISE_RAD**2
    spread_rad2 = prior_rad2 + 2 * (pairs - np.cos(residual_rad).sum(axis=1))
    freedom = _NOISE_WEIGHT + pairs - 1
    scale = (
        math.lgamma(freedom / 2)
        - math.lgamma(_NOISE_WEIGHT / 2)
        + _NOISE_WEIGHT / 2 * math.log(prior_rad2)
        - (pairs - 1) / 2 * math.log(math.pi)
        + pairs * math.log(2 * math.pi)
        - math.log(stiffness) / 2
    )
    return [
        Lobe(hz, spread / (freedom * stiffness), scale - freedom / 2 * math.log(spread))
        for hz, spread in zip(cfo_hz.tolist(), spread_rad2.tolist(), strict=True)
    ]
