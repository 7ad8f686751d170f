"""Counts the whole cycles between readings, and says how near the next best count came."""

from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Floats, Ints
from widra_sdr.jit import kernel
from widra_sdr.ranging.tracker.disturbance import Disturbance
from widra_sdr.ranging.tracker.filters import local_mean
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
    search,
)

_FIRST_SPEED_M_S = 0.5
_LEAST_NOISE_RAD2 = 0.006**2  # no radio is trusted further than this within a burst
_RIPPLE_HASTE = 2.0  # a reflection's beat reverses, which the filter's ripple does not: let it forget sooner
_EDGE_CAUTION = 3.0  # the first path's ripple comes in spikes, for which its mean power is too low a guide
_FADE_NOISE = 3.0  # times (ripple/depth)⁴: what the linear model of a fade leaves out
_TURN_PER_CHANGE, _TURN_PER_FADE = 25.0, 6.0
_BRISK_CYCLES = 0.6  # in one usual step
_BRISK_NATS_S, _BRISK_NOISY_NATS_S = 2.0, 30.0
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
        self._trail: Trail | None = None

    def count(self, readings: Readings, disturbance: Disturbance) -> Count:
        """The count for `readings`: the rows remembered, then any new ones."""
        rows = _evidence(readings, disturbance, self._cycle_rad)
        if self._trail is None:
            self._start(rows)
        seen = 0 if self._trail is None else len(self._trail.choice)
        fresh = Evidence(*(np.array(column[seen:], np.float64) for column in rows))
        self._alive, trail = search(self._beam, self._alive, fresh, self._cycle_rad, self._rad_per_m)
        if self._trail is not None:
            trail = Trail._make(map(np.concatenate, zip(self._trail, trail, strict=True)))
        self._trail = trail
        return Count(*_trace_back(self._beam, self._alive, trail))

    def forget(self, rows: int) -> None:
        """Drop the oldest rows."""
        if self._trail is not None:
            self._trail = Trail._make(column[rows:] for column in self._trail)

    def _start(self, rows: Evidence) -> None:
        ripple_rad2 = rows.ripple_rad2[0]
        speed_rad2_s2 = (self._rad_per_m * _FIRST_SPEED_M_S) ** 2
        self._beam.mean[0, 0] = rows.phase_rad[0]
        self._beam.covariance[0] = np.diag(
            [self._cycle_rad**2 / 12, speed_rad2_s2, ripple_rad2, ripple_rad2 * rows.ripple_rad_s[0] ** 2]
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
        noise_rad2=noise_rad2 + _FADE_NOISE * (ripple_rad2 / depth**2) ** 2,
        depth=depth,
        ripple_rad2=ripple_rad2,
        ripple_rad_s=_RIPPLE_HASTE * disturbance.ripple_rad_s,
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
