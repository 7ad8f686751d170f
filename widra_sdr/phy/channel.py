"""From a training symbol's tones to the strongest path's delay, and to a channel fit to equalise with."""

from functools import cache

import numpy as np

from widra_sdr.arrays import Complexes, Floats
from widra_sdr.phy.tones import TonePlan

# The strongest path is sought this finely, around the whole sample that L-LTF gave, in units of 1/bandwidth.
_DELAY_STEP = 1 / 16
_DELAY_STEPS = 24

# Interpolation assumes that paths lie between these delays, in ticks, above a floor 30 dB down.
_PATHS_TICKS = (-8, 16)
_PATHS_FLOOR = 1e-3


def strongest_delay(channel: Complexes, plan: TonePlan) -> float:
    """The τ near zero, in ticks, that maximises |Σ H_k·exp(jω_k·τ)|."""
    response = np.abs(_steering(plan) @ channel)
    peak = int(response[1:-1].argmax()) + 1
    before, at, after = response[peak - 1 : peak + 2].tolist()
    bend = 2 * at - before - after
    between = (after - before) / (2 * bend) if bend > 0 and at >= max(before, after) else 0.0
    return (peak + between - _DELAY_STEPS) * _DELAY_STEP * 20 / plan.bandwidth_mhz


def denoise(channel: Complexes, noise: float, width: int) -> Complexes:
    """Move each tone towards the mean of `width` neighbours, as far as noise explains their difference.

    A flat channel at low SNR is smoothed fully, and a selective one at high SNR is left as it is.
    """
    ones, weights = _boxcar(len(channel), width)
    rough = channel - np.correlate(channel, ones, "same") * weights
    expected = noise * len(channel) * (1 - 1 / width)
    return channel - rough * (expected / max(np.vdot(rough, rough).real, expected))


def interpolate(channel: Complexes, trained: TonePlan, wanted: TonePlan) -> Complexes:
    """The channel at every wanted tone, from the fewer tones of a 1x or 2x HE-LTF."""
    return channel if len(channel) == len(wanted.tones) else _interpolator(trained, wanted) @ channel


@cache
def _steering(plan: TonePlan) -> Complexes:
    delays_ticks = np.arange(-_DELAY_STEPS, _DELAY_STEPS + 1) * _DELAY_STEP * 20 / plan.bandwidth_mhz
    return np.exp(1j * np.outer(delays_ticks, plan.rad_per_tick))


@cache
def _boxcar(count: int, width: int) -> tuple[Complexes, Complexes]:
    ones = np.ones(width, complex)
    return ones, 1 / np.correlate(np.ones(count), ones, "same")


@cache
def _interpolator(trained: TonePlan, wanted: TonePlan) -> Complexes:
    """The Wiener filter for paths spread evenly over `_PATHS_TICKS`."""
    first, last = _PATHS_TICKS

    def covariance(rad_per_tick: Floats) -> Complexes:
        apart = rad_per_tick[:, None] - trained.rad_per_tick
        return np.sinc(apart * (last - first) / (2 * np.pi)) * np.exp(-0.5j * apart * (first + last))

    known = covariance(trained.rad_per_tick) + _PATHS_FLOOR * np.eye(len(trained.tones))
    return covariance(wanted.rad_per_tick) @ np.linalg.inv(known)
