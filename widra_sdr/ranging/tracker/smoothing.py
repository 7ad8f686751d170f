"""Takes ripple and noise out of the counted phase, and leaves real motion in, however quick."""

from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Floats
from widra_sdr.ranging.tracker.disturbance import Disturbance
from widra_sdr.ranging.tracker.filters import local_mean, spline, time_shares_s

_SCALES_S = 0.256 / 2.0 ** np.arange(7)  # octaves from 0.6 Hz to 40 Hz
_REACH_SCALES, _LEAST_REACH_S = 3.0, 0.15
_SUSPICION = 2.0  # phase must have this many times the disturbance's power before any of it is believed
_OCTAVE_NOISE = 0.17  # white noise's variance in the octave above a scale, times scale/step
_DIP_DEPTH, _DIP_RAD = 0.9, 2.0
_TRAVEL_S, _LASTING_S = 1.0, 2.0
_BEAT = 10.0  # ripple is at most this many times as fast as the direct path's phase turns
_SLOWEST_BEAT = 3.5  # and seldom this many times slower
_SLOW_OCTAVES, _MOST_FALL = 2, 3.0
_MEAN_OVER_LASTING = 1.5
_MOST_PRESUMED_RAD2 = 0.03


class _Octave(NamedTuple):
    """The phase's part in one octave, its local power and the witnesses', and its share of white noise."""

    scale_s: float
    phase_rad: Floats
    seen_rad2: Floats
    lasting_rad2: Floats  # a geometric mean over seconds, in which a corner counts little
    ripple_rad2: Floats
    noise_share: Floats


def smooth_phase_rad(phase_rad: Floats, disturbance: Disturbance, witnessed: bool) -> Floats:
    """The slow trend of an unwrapped phase, plus each faster octave wherever it outweighs the witnesses."""
    time_s, shares_s = disturbance.t1_s, time_shares_s(disturbance.t1_s)
    weights_s = shares_s * disturbance.depth
    step_s = local_mean(time_s, shares_s, shares_s, _LEAST_REACH_S)
    # Where the first path's magnitude dips, its phase spikes: that is a witness too.
    dips = _DIP_RAD * disturbance.edge_share * np.maximum(_DIP_DEPTH / disturbance.depth - 1, 0)
    signals = np.column_stack([phase_rad, disturbance.witnesses, dips])
    levels = [spline(time_s, signals, weights_s, scale_s) for scale_s in _SCALES_S]
    octaves = []
    for scale_s, coarse, fine in zip(_SCALES_S, levels, [*levels[1:], signals], strict=True):
        part = fine - coarse
        powers = np.column_stack([part[:, 0] ** 2, np.einsum("ij,ij->i", part[:, 1:], part[:, 1:])])
        reach_s = max(_REACH_SCALES * scale_s, _LEAST_REACH_S)
        seen, ripple = local_mean(time_s, powers, weights_s, reach_s).T
        noise_share = np.minimum(np.inf if fine is signals else _OCTAVE_NOISE * step_s / scale_s, 1)
        lasting = np.exp(local_mean(time_s, np.log(seen + 1e-30), shares_s, _LASTING_S))
        octaves.append(_Octave(scale_s, part[:, 0].copy(), seen, lasting, ripple, noise_share))

    smooth_rad = levels[0][:, 0].copy()
    noise_rad2 = disturbance.sure_noise_rad2
    if not noise_rad2.any():  # there are no bursts to measure it
        noise_rad2 = _white_floor_rad2(octaves, step_s)
    ripples_rad2 = (
        [each.ripple_rad2 for each in octaves]
        if witnessed
        else _presumed_ripples_rad2(time_s, smooth_rad, octaves)
    )
    for octave, ripple in zip(octaves, ripples_rad2, strict=True):
        false = _SUSPICION * (ripple + noise_rad2 * octave.noise_share)
        smooth_rad += octave.phase_rad * (1 - np.minimum(false / (octave.seen_rad2 + 1e-30), 1) ** 2)
    return smooth_rad


def _white_floor_rad2(octaves: list[_Octave], step_s: Floats) -> Floats:
    """The most white noise that every octave could hold. Motion fills only some, and so hardly counts."""
    floors_rad2 = np.array(
        [
            np.where(each.scale_s > step_s / 2, each.lasting_rad2 / each.noise_share, np.inf)
            for each in octaves
        ]
    ).min(axis=0)
    return np.where(np.isfinite(floors_rad2), floors_rad2, 0)


def _presumed_ripples_rad2(time_s: Floats, trend_rad: Floats, octaves: list[_Octave]) -> Floats:
    """Octaves × rows, for want of witnesses: any lasting, modest wobble that travel could cause."""
    shares_s = time_shares_s(time_s)
    before_rad, after_rad = (np.interp(time_s + side * _TRAVEL_S / 2, time_s, trend_rad) for side in (-1, 1))
    speed_rad_s = local_mean(time_s, np.abs(after_rad - before_rad) / _TRAVEL_S, shares_s, _LASTING_S)
    lasting_rad2 = np.array([octave.lasting_rad2 for octave in octaves])
    # Turns fill the slowest octaves too, but fall off far more steeply than ripple does.
    lasting_rad2[:_SLOW_OCTAVES] = np.minimum(
        lasting_rad2[:_SLOW_OCTAVES], _MOST_FALL * lasting_rad2[_SLOW_OCTAVES]
    )
    turn_rad = speed_rad_s * _SCALES_S[:, None]
    plausible = np.minimum(_BEAT * turn_rad, 1) ** 4 / (1 + (turn_rad / _SLOWEST_BEAT) ** 6)
    return plausible * np.minimum(_MEAN_OVER_LASTING * lasting_rad2, _MOST_PRESUMED_RAD2)
