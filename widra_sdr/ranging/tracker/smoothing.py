"""Takes ripple and noise out of the counted phase, and leaves real motion in, however quick."""

import numpy as np

from widra_sdr.arrays import Floats
from widra_sdr.ranging.tracker.disturbance import Disturbance
from widra_sdr.ranging.tracker.filters import local_mean, spline, time_shares_s

_SCALES_S = 0.256 / 2.0 ** np.arange(7)  # octaves from 0.6 Hz to 40 Hz
_REACH_SCALES, _LEAST_REACH_S = 3.0, 0.15
_SUSPICION = 2.0  # phase must have this many times the disturbance's power before any of it is believed
_OCTAVE_NOISE = 0.17  # white noise's variance in the octave above a scale, times scale/step


def smooth_phase_rad(phase_rad: Floats, disturbance: Disturbance) -> Floats:
    """The slow trend of an unwrapped phase, plus each faster octave wherever it outweighs the witnesses."""
    time_s, shares_s = disturbance.t1_s, time_shares_s(disturbance.t1_s)
    weights_s = shares_s * disturbance.depth
    step_s = local_mean(time_s, shares_s, shares_s, _LEAST_REACH_S)
    signals = np.column_stack([phase_rad, disturbance.witnesses])
    levels = [spline(time_s, signals, weights_s, scale_s) for scale_s in _SCALES_S]

    smooth_rad = levels[0][:, 0].copy()
    for scale_s, coarse, fine in zip(_SCALES_S, levels, [*levels[1:], signals], strict=True):
        octave = fine - coarse
        powers = np.column_stack([octave[:, 0] ** 2, np.einsum("ij,ij->i", octave[:, 1:], octave[:, 1:])])
        reach_s = max(_REACH_SCALES * scale_s, _LEAST_REACH_S)
        seen, ripple = local_mean(time_s, powers, weights_s, reach_s).T
        noise_share = 1.0 if fine is signals else np.minimum(_OCTAVE_NOISE * step_s / scale_s, 1)
        false = _SUSPICION * (ripple + disturbance.sure_noise_rad2 * noise_share)
        smooth_rad += octave[:, 0] * (1 - np.minimum(false / (seen + 1e-30), 1) ** 2)
    return smooth_rad
