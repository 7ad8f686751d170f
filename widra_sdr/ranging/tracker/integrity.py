"""When the tracker should not be trusted, and how far off it may be."""

import numpy as np

from widra_sdr.arrays import Bools, Floats
from widra_sdr.ranging.tracker.cycles import Count
from widra_sdr.ranging.tracker.disturbance import Disturbance

_SAFE_MARGIN_NATS = 3.0
_DOUBT_REACH_S = 0.1
_RIPPLE_LEFT = 0.5
_SLIPS_PER_DOUBTFUL_S = 1.0


def is_locked(count: Count, disturbance: Disturbance) -> Bools:
    """False near every step that another count explains nearly as well."""
    time_s = disturbance.t1_s
    doubts_s = time_s[count.margin_nats < _SAFE_MARGIN_NATS]
    first = np.searchsorted(doubts_s, time_s - _DOUBT_REACH_S)
    return first == np.searchsorted(doubts_s, time_s + _DOUBT_REACH_S, "right")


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
        slips_rad2 = _SLIPS_PER_DOUBTFUL_S * doubtful_s * self._cycle_rad**2
        return np.sqrt(disturbance.noise_rad2 + _RIPPLE_LEFT * ripple_rad2 + slips_rad2)
