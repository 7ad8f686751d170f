"""One account of the phase: a Kalman filter on range, speed, ripple and the ripple's rate.

All is in radians of one-way phase. Speed is a random walk; ripple is a critically damped oscillator driven by
noise; and a row reads  range + ripple/depth + white noise.
"""

import numpy as np

from widra_sdr.arrays import Floats
from widra_sdr.jit import kernel

RANGE, SPEED, RIPPLE, RIPPLE_RATE = range(4)


@kernel
def dynamics(step_s: float, ripple_rad2: float, ripple_rad_s: float) -> tuple[Floats, Floats]:
    """The transition over one step, and the covariance that keeps the ripple's variance steady."""
    turn = ripple_rad_s * step_s
    decay = np.exp(-turn)
    a, b, c, d = decay * (1 + turn), decay * step_s, -decay * turn * ripple_rad_s, decay * (1 - turn)
    transition, drive = np.zeros((4, 4)), np.zeros((4, 4))
    transition[0, 0], transition[0, 1], transition[1, 1] = 1.0, step_s, 1.0
    transition[2, 2], transition[2, 3], transition[3, 2], transition[3, 3] = a, b, c, d
    rate_rad2_s2 = ripple_rad2 * ripple_rad_s**2
    drive[2, 2] = ripple_rad2 * (1 - a * a) - rate_rad2_s2 * b * b
    drive[2, 3] = drive[3, 2] = -ripple_rad2 * a * c - rate_rad2_s2 * b * d
    drive[3, 3] = rate_rad2_s2 * (1 - d * d) - ripple_rad2 * c * c
    return transition, drive


@kernel
def predict(mean: Floats, covariance: Floats, transition: Floats, drive: Floats) -> None:
    """x ← Fx and P ← FPFᵀ + drive, in place, for an F made of two 2 × 2 blocks."""
    for i in (0, 2):
        a, b, c, d = transition[i, i], transition[i, i + 1], transition[i + 1, i], transition[i + 1, i + 1]
        mean[i], mean[i + 1] = a * mean[i] + b * mean[i + 1], c * mean[i] + d * mean[i + 1]
        for j in range(4):
            upper, lower = covariance[i, j], covariance[i + 1, j]
            covariance[i, j], covariance[i + 1, j] = a * upper + b * lower, c * upper + d * lower
        for j in range(4):
            left, right = covariance[j, i], covariance[j, i + 1]
            covariance[j, i], covariance[j, i + 1] = a * left + b * right, c * left + d * right
    for i in range(4):
        for j in range(4):
            covariance[i, j] += drive[i, j]


@kernel
def observe(
    predicted: Floats,
    wander: float,
    step_s: float,
    depth: float,
    noise_rad2: float,
    covariance: Floats,
    gain: Floats,
) -> float:
    """Let speed wander by the variance `wander`, then take in a reading. Returns its expected variance.

    Fills in `covariance` and `gain`, which do not depend on what was read.
    """
    for i in range(4):
        for j in range(4):
            covariance[i, j] = predicted[max(i, j), min(i, j)]  # rounding must not make it lopsided
    covariance[RANGE, RANGE] += wander * step_s**2 / 3
    covariance[RANGE, SPEED] += wander * step_s / 2
    covariance[SPEED, RANGE] += wander * step_s / 2
    covariance[SPEED, SPEED] += wander
    for i in range(4):
        gain[i] = covariance[i, RANGE] + covariance[i, RIPPLE] / depth
    spread = max(gain[RANGE] + gain[RIPPLE] / depth, 0.0) + noise_rad2
    for i in range(4):
        gain[i] /= spread
    for i in range(4):
        for j in range(4):
            covariance[i, j] -= gain[i] * gain[j] * spread
    return spread
