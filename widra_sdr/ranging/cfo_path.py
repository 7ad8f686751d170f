"""Follows the CFO from burst to burst, choosing among each burst's lobes by how crystals drift."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Floats
from widra_sdr.ranging.cfo_burst import Lobe

HOLD_S = 3.0  # how long the drift is carried on without a burst

# How a pair of crystals moves, as fractions of the carrier.
_DRIFT_PER_S = 0.2e-6
_DRIFT_WANDER_PER_S1_5 = 0.03e-6
_SWING, _SWING_S = 2e-6, 10.0
_WALK_PER_S0_5 = 0.5e-9

# Log-probabilities.
_SPOILT_BURST = math.log(1e-2)
_JUMP = math.log(1e-4)
_BEAM = 14.0
_LEAD_TO_SWITCH = 4.0

_MOST_PATHS = 24
_PAIRS_TO_TRUST = 3


class _Knot(NamedTuple):
    time_s: float
    cfo_hz: float
    variance_hz2: float


class _Drift(NamedTuple):
    """A Kalman filter's state: the CFO and its slope, with their covariance."""

    hz: float
    hz_s: float
    var_hz: float
    covariance: float
    var_slope: float

    def after(self, dt_s: float, wander: float) -> "_Drift":
        return _Drift(
            self.hz + self.hz_s * dt_s,
            self.hz_s,
            self.var_hz + dt_s * (2 * self.covariance + dt_s * (self.var_slope + dt_s * wander / 3)),
            self.covariance + dt_s * (self.var_slope + dt_s * wander / 2),
            self.var_slope + dt_s * wander,
        )

    def given(self, lobe: Lobe) -> "_Drift":
        total = self.var_hz + lobe.variance_hz2
        pull, kept = (lobe.cfo_hz - self.hz) / total, lobe.variance_hz2 / total
        return _Drift(
            self.hz + self.var_hz * pull,
            self.hz_s + self.covariance * pull,
            self.var_hz * kept,
            self.covariance * kept,
            self.var_slope - self.covariance**2 / total,
        )


@dataclass(slots=True)
class _Path:
    """One choice of lobe for each recent burst. `followed` if it continues the path that was last used."""

    score: float
    knots: tuple[_Knot, ...]
    drift: _Drift
    pairs: int
    followed: bool


class CfoPath:
    """A Viterbi search over the lobes of successive bursts, with a Kalman filter on each surviving path."""

    def __init__(self, carrier_hz: float, limit_hz: float) -> None:
        self._carrier_hz = carrier_hz
        self._limit_hz = limit_hz
        self._paths: list[_Path] = []

    def add(self, time_s: float, lobes: list[Lobe], pairs: int, coarse_hz: float) -> None:
        """Take the next burst, whose `pairs` pairs of exchanges had the mean logged CFO `coarse_hz`."""
        paths = [path for path in self._paths if time_s - path.knots[-1].time_s < HOLD_S + 2]
        wander = (_DRIFT_WANDER_PER_S1_5 * self._carrier_hz) ** 2
        forecasts = [(path, path.drift.after(time_s - path.knots[-1].time_s, wander)) for path in paths]
        best = paths[0] if paths else None
        fresh = (best.score + _JUMP if best else 0.0) - math.log(2 * self._limit_hz)
        floor = best.score + _SPOILT_BURST - _BEAM if best else -math.inf
        extended = []
        for lobe in sorted(lobes, key=lambda lobe: -lobe.evidence):
            # Between lobes that fit alike, a fresh start prefers the one nearest the logged CFO.
            score, origin = fresh - 2 * ((lobe.cfo_hz - coarse_hz) / self._limit_hz) ** 2, None
            for path, forecast in forecasts:
                variance = forecast.var_hz + lobe.variance_hz2
                surprise = (lobe.cfo_hz - forecast.hz) ** 2 / variance + math.log(2 * math.pi * variance)
                if path.score - surprise / 2 > score:
                    score, origin = path.score - surprise / 2, (path, forecast)
            score += lobe.evidence
            if score > floor:
                floor = max(floor, score - _BEAM)
                extended.append(self._extend(origin, best, time_s, lobe, score, pairs))
        for path in paths:
            path.score += _SPOILT_BURST
        ranked = sorted(extended + paths, key=lambda path: -path.score)[:_MOST_PATHS]
        self._paths = [path for path in ranked if path.score > ranked[0].score - _BEAM]

    def _extend(
        self,
        origin: tuple[_Path, _Drift] | None,
        best: _Path | None,
        time_s: float,
        lobe: Lobe,
        score: float,
        pairs: int,
    ) -> _Path:
        """A path that reaches `lobe` by drifting from `origin`, or else by a jump from `best`."""
        if origin:
            before, drift = origin[0], origin[1].given(lobe)
        else:
            drift = _Drift(lobe.cfo_hz, 0.0, lobe.variance_hz2, 0.0, (_DRIFT_PER_S * self._carrier_hz) ** 2)
            before = _Path(0.0, best.knots if best else (), drift, best.pairs if best else 0, followed=False)
        knots = tuple(knot for knot in before.knots if time_s - knot.time_s < HOLD_S + 1)
        knot = _Knot(time_s, lobe.cfo_hz, lobe.variance_hz2)
        return _Path(score, (*knots, knot), drift, before.pairs + pairs, before.followed)

    def cfo_hz(self, time_s: Floats) -> tuple[Floats | None, bool]:
        """The CFO at `time_s`, or None without bursts nearby; and whether it continues the last answer.

        Lobes that fit nearly alike would trade places by chance, so a rival needs a clear lead.
        """
        if not self._paths:
            return None, False
        chosen = max(self._paths, key=lambda path: path.score + _LEAD_TO_SWITCH * path.followed)
        if chosen.pairs < _PAIRS_TO_TRUST or time_s[0] - chosen.knots[-1].time_s > HOLD_S:
            return None, False
        continues = chosen.followed
        for path in self._paths:
            path.followed = path is chosen
        return _interpolate(chosen.knots, time_s, self._carrier_hz), continues


def _interpolate(knots: tuple[_Knot, ...], time_s: Floats, carrier_hz: float) -> Floats:
    """Gaussian-process regression on a slow swing and a random walk. Slope and bend carry past the ends."""
    knot_s, cfo_hz, variance_hz2 = np.array(knots).T
    lag_s = np.abs(np.concatenate([knot_s, time_s])[:, None] - knot_s)
    covariance = (_SWING * carrier_hz) ** 2 * np.exp(lag_s * lag_s * (-0.5 / _SWING_S**2))
    covariance -= (_WALK_PER_S0_5 * carrier_hz) ** 2 / 2 * lag_s
    weights = np.linalg.solve(covariance[: len(knots)] + np.diag(variance_hz2), cfo_hz - cfo_hz[-1])
    return cfo_hz[-1] + covariance[len(knots) :] @ weights
