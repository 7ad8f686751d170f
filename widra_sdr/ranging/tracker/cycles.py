"""Counts the whole cycles between readings, and says how near the next best count came."""

from copy import copy
from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Floats, Ints
from widra_sdr.jit import kernel
from widra_sdr.ranging.tracker.disturbance import Disturbance
from widra_sdr.ranging.tracker.filters import local_mean
from widra_sdr.ranging.tracker.kalman import SPEED
from widra_sdr.ranging.tracker.passing import SPAN_S, Stretch, follow_pass, warning_rows
from widra_sdr.ranging.tracker.readings import Readings
from widra_sdr.ranging.tracker.search import (
    CYCLE,
    HOPELESS_NATS,
    PARENT,
    WIDTH,
    Accounts,
    Evidence,
    Trail,
    blank_accounts,
    blank_trail,
    search,
)

_FIRST_SPEED_M_S = 0.5
_LEAST_NOISE_RAD2 = 0.006**2  # no radio is trusted further than this within a burst
_RIPPLE_HASTE = 2.0  # a reflection's beat reverses, which the filter's ripple does not: let it forget sooner
_EDGE_CAUTION = 3.0  # the first path's ripple comes in spikes, for which its mean power is too low a guide
_FADE_NOISE = 0.3  # cycles² for each (ripple/depth)⁴: what the linear model of a fade leaves out
_TURN_PER_CHANGE, _TURN_PER_FADE = 25.0, 6.0
_BRISK_CYCLES = 0.6  # in one usual step
_BRISK_NATS_S, _BRISK_NOISY_NATS_S = 2.0, 30.0
_BRISK_START_NATS, _START_S = 10.0, 0.2  # so that one noisy burst cannot set a still link moving
_VAGUE_BURST_RAD2 = 0.018**2
_NOISY_CYCLES = 0.12  # such noise leaves too little evidence to believe in a high speed
_LONGEST_RIVALRY_ROWS = 4096


class Count(NamedTuple):
    """For each row of the best account: its cycle, and the extra cost of another step to it."""

    cycle: Ints
    margin_nats: Floats


class CycleCounter:
    """The search over one segment. Later rows may change its mind about those it still remembers."""

    def __init__(self, cycle_rad: float, rad_per_m: float) -> None:
        self._cycle_rad, self._rad_per_m = cycle_rad, rad_per_m
        self._beam, self._alive = blank_accounts(WIDTH), 1
        self._trail = blank_trail(0)
        self._passes = np.empty((0, 2))  # for each row, a close pass's speed and margin

    def count(self, readings: Readings, disturbance: Disturbance, settled: int) -> Count:
        """The count for `readings`: the rows remembered, then new ones.

        The rows from `settled` on are searched again next time, when more is known of what follows them.
        """
        unknown = np.full((len(readings) - len(self._passes), 2), np.nan)
        self._passes = np.concatenate([self._passes, unknown])
        rows = _evidence(readings, disturbance, self._cycle_rad)
        if not len(self._trail.choice):
            self._start(rows, disturbance)
        error_rad2 = disturbance.ripple_rad2 + disturbance.sure_noise_rad2
        warnings = warning_rows(readings.t1_s, readings.phase_rad, error_rad2, self._cycle_rad)
        self._advance(rows, disturbance, warnings, settled)
        ahead = copy(self)
        ahead._beam, ahead._passes = Accounts._make(map(np.copy, self._beam)), self._passes.copy()
        ahead._advance(rows, disturbance, warnings, len(readings))
        cycle, margin_nats = _trace_back(ahead._beam, ahead._alive, ahead._trail)
        return Count(cycle, np.fmin(margin_nats, ahead._passes[:, 1]))

    def forget(self, rows: int) -> None:
        """Drop the oldest rows."""
        self._trail = Trail._make(column[rows:] for column in self._trail)
        self._passes = self._passes[rows:]

    def _advance(self, rows: Evidence, disturbance: Disturbance, warnings: Ints, stop: int) -> None:
        """Search up to `stop`, pausing at each warning to look for a close pass."""
        start, trails = len(self._trail.choice), [self._trail]
        if start == stop:
            return
        rows = rows._replace(known_rad_s=self._passes[:, 0])
        for row in [*warnings[(warnings >= start) & (warnings < stop)], stop]:
            part = Evidence(*(np.array(column[start:row], np.float64) for column in rows))
            self._alive, trail = search(self._beam, self._alive, part, self._cycle_rad, self._rad_per_m)
            trails.append(trail)
            start, closing_rad_s = row, -self._beam.mean[0, SPEED]
            if row < stop and np.isnan(self._passes[row, 1]) and closing_rad_s > rows.brisk_rad_s[row]:
                self._look_for_pass(rows.phase_rad, disturbance, row)
        self._trail = Trail._make(map(np.concatenate, zip(*trails, strict=True)))

    def _look_for_pass(self, phase_rad: Floats, disturbance: Disturbance, row: int) -> None:
        time_s, scale = disturbance.t1_s, self._rad_per_m
        span = slice(row - 1, int(np.searchsorted(time_s, time_s[row] + SPAN_S)))
        noise_m2 = (disturbance.sure_noise_rad2[row] + _LEAST_NOISE_RAD2) / scale**2
        error_m2 = noise_m2 + disturbance.ripple_rad2[row] / scale**2
        stretch = Stretch(time_s[span], phase_rad[span] / scale, self._cycle_rad / scale, noise_m2, error_m2)
        if found := follow_pass(stretch, self._beam.mean[0, SPEED] / scale):
            self._passes[row : span.stop, 0] = found.speed_m_s * scale
            self._passes[row : span.stop, 1] = found.margin_nats

    def _start(self, rows: Evidence, disturbance: Disturbance) -> None:
        ripple_rad2 = rows.ripple_rad2[0]
        speed_rad2_s2 = (self._rad_per_m * _FIRST_SPEED_M_S) ** 2
        self._beam.mean[0, 0] = rows.phase_rad[0]
        self._beam.covariance[0] = np.diag(
            [self._cycle_rad**2 / 12, speed_rad2_s2, ripple_rad2, ripple_rad2 * rows.ripple_rad_s[0] ** 2]
        )
        nats = _BRISK_START_NATS * min(disturbance.sure_noise_rad2[0] / _VAGUE_BURST_RAD2, 1)
        rows.brisk_nats[:] += nats * _steps(
            np.minimum((disturbance.t1_s - disturbance.t1_s[0]) / _START_S, 1)
        )


def _evidence(readings: Readings, disturbance: Disturbance, cycle_rad: float) -> Evidence:
    time_s, depth = readings.t1_s, disturbance.depth
    noise_rad2 = disturbance.noise_rad2 + _LEAST_NOISE_RAD2
    ripple_rad2 = disturbance.ripple_rad2 * (1 + _EDGE_CAUTION * disturbance.edge_share) + 1e-6
    fade = local_mean(time_s, _steps(disturbance.fading) ** 2, np.ones(len(time_s)), 0.03)
    turn_rad2 = 2 * noise_rad2 + _TURN_PER_CHANGE * readings.change + _TURN_PER_FADE * fade + 1e-3
    step_s = _steps(time_s)
    usual_step_s = np.maximum(local_mean(time_s, step_s, np.minimum(step_s, 0.025), 1.0), 1e-4)
    noisy = np.minimum(noise_rad2 / (_NOISY_CYCLES * cycle_rad) ** 2, 1)
    return Evidence(
        step_s=step_s,
        phase_rad=readings.phase_rad,
        turn_rad=_steps(readings.phase_rad) - readings.lead_rad,
        turn_rad2=np.where((readings.change < 1) & ~readings.reference_moved, turn_rad2, 1e9),
        jump_rad2=readings.reference_moved * cycle_rad**2 / 12,
        brisk_rad_s=_BRISK_CYCLES * cycle_rad / usual_step_s,
        brisk_nats=step_s * (_BRISK_NATS_S + noisy * _BRISK_NOISY_NATS_S),
        noise_rad2=noise_rad2 + _FADE_NOISE * (cycle_rad * ripple_rad2 / depth**2) ** 2,
        depth=depth,
        ripple_rad2=ripple_rad2,
        ripple_rad_s=_RIPPLE_HASTE * disturbance.ripple_rad_s,
        known_rad_s=np.full(len(time_s), np.nan),
    )


def _steps(values: Floats) -> Floats:
    return values - np.concatenate([values[:1], values[:-1]])


@kernel
def _trace_back(beam: Accounts, alive: int, trail: Trail) -> tuple[Ints, Floats]:
    rows = len(trail.choice)
    best, cycle = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    account = 0
    for row in range(rows - 1, -1, -1):
        best[row], cycle[row] = account, trail.choice[row, account, CYCLE]
        account = trail.choice[row, account, PARENT]

    margin_nats = np.full(rows, HOPELESS_NATS)
    for account in range(1, alive):
        _dispute(trail, best, rows - 1, trail.choice[rows - 1, account], beam.cost[account], margin_nats)
    for row in range(rows):
        extra_nats = float(trail.margin_nats[row, best[row]])
        if extra_nats < HOPELESS_NATS:
            _dispute(trail, best, row, trail.rival[row, best[row]], extra_nats, margin_nats)
    return cycle, margin_nats


@kernel
def _dispute(
    trail: Trail, best: Ints, last: int, choice: Ints, extra_nats: float, margin_nats: Floats
) -> None:
    """Follow a rival back to where it left the best account, lowering the margin of each step it disputes."""
    for row in range(last, max(last - _LONGEST_RIVALRY_ROWS, 0), -1):
        parent = choice[PARENT]
        step = trail.choice[row, best[row], CYCLE] - trail.choice[row - 1, best[row - 1], CYCLE]
        if choice[CYCLE] - trail.choice[row - 1, parent, CYCLE] != step:
            margin_nats[row] = min(margin_nats[row], extra_nats)
        if parent == best[row - 1]:
            return
        choice = trail.choice[row - 1, parent]
