"""When the tracker should not be trusted, and how far off it may be."""

import numpy as np

from widra_sdr.arrays import Bools, Floats
from widra_sdr.ranging.tracker.disturbance import Disturbance
from widra_sdr.ranging.tracker.filters import local_mean, spline, time_shares_s

_SAFE_MARGIN_NATS = 9.0
_STRONG_RIPPLE_RAD2 = 0.025
_TREND_S = 0.128
_STRAY_RAD, _STRAY_CYCLES = 0.95, 0.4
_SCRAMBLE_S, _SCRAMBLED_CYCLES = 0.1, 0.17  # random readings stray by a quarter of a cycle
_ROUGH_S, _ROUGH_CYCLES = 0.025, 0.1
_DOUBT_REACH_S = 0.04
_UNSEEN_M_S2 = 1.0  # a gap in which this could add a cycle is in doubt, however well its two sides agree
_SPIKE_OVER_USUAL, _LEAST_USUAL_RAD = 6.0, 0.005
_RIPPLE_LEFT = 2.0  # an error is the difference of two rows' ripples
_SLIPS_PER_DOUBTFUL_S = 2.0
_DRIFT_CYCLES_S = 1.1  # slips lean one way, towards the reflections' Doppler, so they also add up in a line


def is_locked(
    phase_rad: Floats, margin_nats: Floats, disturbance: Disturbance, cycle_rad: float, rad_per_m: float
) -> Bools:
    """False near a step that another count explains nearly as well, or where reflections rival the path.

    A reflection that outweighs the direct path drags the phase round smoothly, and leaves the count in no
    doubt. It shows as a counted phase that strays far from its own trend while the channel fades.
    """
    time_s = disturbance.t1_s
    stray_rad = np.abs(phase_rad - spline(time_s, phase_rad, time_shares_s(time_s), _TREND_S))
    strays = stray_rad > min(_STRAY_RAD, _STRAY_CYCLES * cycle_rad)
    fades = disturbance.ripple_rad2 > _STRONG_RIPPLE_RAD2
    suspect = np.where(fades, strays, _is_scrambled(time_s, phase_rad, stray_rad, cycle_rad))
    doubts_s = time_s[suspect | (margin_nats < _SAFE_MARGIN_NATS)]
    first = np.searchsorted(doubts_s, time_s - _DOUBT_REACH_S)
    unseen_rad = rad_per_m * _UNSEEN_M_S2 * np.diff(time_s, prepend=time_s[0]) ** 2 / 2
    return (first == np.searchsorted(doubts_s, time_s + _DOUBT_REACH_S, "right")) & (unseen_rad < cycle_rad)


def _is_scrambled(time_s: Floats, phase_rad: Floats, stray_rad: Floats, cycle_rad: float) -> Bools:
    """Where readings scatter nearly as random ones would, so that the count only coasts through them.

    Quick motion also strays from the trend, but is not rough from one row to the next.
    """
    shares_s = time_shares_s(time_s)
    rough_rad = np.abs(phase_rad - spline(time_s, phase_rad, shares_s, _ROUGH_S))
    stray, rough = (
        local_mean(time_s, np.column_stack([stray_rad, rough_rad]), shares_s, _SCRAMBLE_S).T / cycle_rad
    )
    return (stray > _SCRAMBLED_CYCLES) & (rough > _ROUGH_CYCLES)


def lone_spikes_rad(phase_rad: Floats, disturbance: Disturbance) -> Floats:
    """How far each row stands off a line that the two rows either side of it agree on, if far; otherwise 0.

    No body moves like that. It is a spoilt exchange, as when an oscillator steps between its two frames.
    """
    time_s, rows = disturbance.t1_s, np.arange(2, len(phase_rad) - 2)

    def off_line_rad(before: int, row: int, after: int) -> Floats:
        first, middle, last = rows + before, rows + row, rows + after
        share = (time_s[middle] - time_s[first]) / np.maximum(time_s[last] - time_s[first], 1e-9)
        return phase_rad[middle] - phase_rad[first] - share * (phase_rad[last] - phase_rad[first])

    usual_rad = np.sqrt(disturbance.noise_rad2 + disturbance.ripple_rad2)[rows] + _LEAST_USUAL_RAD
    usual_rad += np.maximum(np.abs(off_line_rad(-2, -1, 1)), np.abs(off_line_rad(-1, 1, 2)))
    spikes_rad, off_rad = np.zeros(len(phase_rad)), off_line_rad(-1, 0, 1)
    spikes_rad[rows] = np.where(np.abs(off_rad) > _SPIKE_OVER_USUAL * usual_rad, off_rad, 0)
    return spikes_rad


class Uncertainty:
    """The standard error of each row's phase against its segment's first, which never forgets a doubt."""

    def __init__(self, cycle_rad: float) -> None:
        self._cycle_rad = cycle_rad
        self._worst_ripple_rad2 = 0.0
        self._doubtful_s = 0.0

    def sigma_rad(self, disturbance: Disturbance, locked: Bools, step_s: Floats) -> Floats:
        """For the next rows: noise, the ripple too slow to smooth away, and the cycles that may be lost.

        The worst ripple so far counts, since a station that stops keeps whatever error it had.
        """
        ripple_rad2 = np.maximum(np.maximum.accumulate(disturbance.ripple_rad2), self._worst_ripple_rad2)
        doubtful_s = self._doubtful_s + np.cumsum(step_s * ~locked)
        self._worst_ripple_rad2, self._doubtful_s = ripple_rad2[-1], doubtful_s[-1]
        cycles2 = _SLIPS_PER_DOUBTFUL_S * doubtful_s + (_DRIFT_CYCLES_S * doubtful_s) ** 2
        return np.sqrt(disturbance.noise_rad2 + _RIPPLE_LEFT * ripple_rad2 + cycles2 * self._cycle_rad**2)
