"""A beam search over whole cycles. Each account of them has its own Kalman filter, and a cost in nats.

At each row an account branches on the cycle it reads and on how roughly the station is moving. Accounts that
have come to the same state merge, and the loser is remembered as the winner's rival.
"""

from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Floats, Ints
from widra_sdr.jit import kernel
from widra_sdr.ranging.tracker.kalman import RANGE, RIPPLE, SPEED, dynamics, observe, predict

WIDTH = 32
HOPELESS_NATS = 20.0
# The gaits: gliding, swaying, swerving, a jolt, and gliding past a spoilt reading.
_WANDER_M2_S3 = np.array([3e-4, 0.04, 0.7, 10.0, 3e-4])
_SPOILT_CYCLES2 = np.array([0.0, 0.0, 0.0, 0.0, 1 / 12])
_ENTRY_NATS = np.array([4.0, 5.0, 6.0, 8.0, 6.0])  # to take up each gait within a given 25 ms
_GAITS = len(_WANDER_M2_S3)
_REACH_CYCLES = 3
_TAIL = 30.0  # degrees of freedom of a reading's t distribution
_MOST_TURN_NATS = 12.0

PARENT, CYCLE, GAIT = range(3)


class Evidence(NamedTuple):
    """What the search is told of each row, in radians of one-way phase."""

    step_s: Floats
    phase_rad: Floats
    turn_rad: Floats  # the whole channel's since the last row, before counting cycles
    turn_rad2: Floats  # how far that may be from the direct path's turn
    jump_rad2: Floats  # of a possible step in the phase reference
    brisk_rad_s: Floats  # of speeds that fit alike the slow one wins: those above this one cost more
    brisk_nats: Floats
    noise_rad2: Floats
    depth: Floats
    ripple_rad2: Floats
    ripple_rad_s: Floats
    known_rad_s: Floats  # the speed since the last row, where a close pass has settled it; otherwise NaN


class Accounts(NamedTuple):
    """Accounts, the cheapest first. `choice` holds each one's latest PARENT, CYCLE and GAIT."""

    mean: Floats
    covariance: Floats
    cost: Floats
    choice: Ints


class Trail(NamedTuple):
    """For each row and account: its choice, and the choice and extra cost of its nearest rival."""

    choice: Ints
    rival: Ints
    margin_nats: Floats


def blank_accounts(count: int) -> Accounts:
    """Room for `count` accounts, all of them zero."""
    return Accounts(
        np.zeros((count, 4)), np.zeros((count, 4, 4)), np.zeros(count), np.zeros((count, 3), np.int32)
    )


def blank_trail(rows: int) -> Trail:
    """Room for `rows` rows, with no rivals."""
    choice, rival = np.zeros((2, rows, WIDTH, 3), np.int32)
    return Trail(choice, rival, np.full((rows, WIDTH), np.inf, np.float32))


def search(
    beam: Accounts, alive: int, rows: Evidence, cycle_rad: float, rad_per_m: float
) -> tuple[int, Trail]:
    """Carry the first `alive` accounts of `beam` through `rows`, in place. Returns how many then live."""
    trail = blank_trail(len(rows.step_s))
    branches = blank_accounts(WIDTH * _GAITS * (2 * _REACH_CYCLES + 1))
    return _search(beam, alive, branches, rows, trail, cycle_rad, rad_per_m), trail


@kernel
def _search(
    beam: Accounts,
    alive: int,
    branches: Accounts,
    rows: Evidence,
    trail: Trail,
    cycle_rad: float,
    rad_per_m: float,
) -> int:
    for row in range(len(rows.step_s)):
        transition, drive = dynamics(rows.step_s[row], rows.ripple_rad2[row], rows.ripple_rad_s[row])
        drive[RANGE, RANGE] = rows.jump_rad2[row]
        for account in range(alive):
            if not np.isnan(rows.known_rad_s[row]):
                beam.mean[account, SPEED] = rows.known_rad_s[row]
            predict(beam.mean[account], beam.covariance[account], transition, drive)
        count = _branch(beam, alive, branches, rows, row, cycle_rad, rad_per_m)
        alive = _prune(branches, count, beam, trail, row, cycle_rad)
    return alive


@kernel
def _branch(
    beam: Accounts, alive: int, out: Accounts, rows: Evidence, row: int, cycle_rad: float, rad_per_m: float
) -> int:
    """Every hopeful way for each account to go on. They share covariances, stored by parent and gait."""
    step_s, depth, gain = rows.step_s[row], rows.depth[row], np.empty(4)
    haste_nats = max(np.log(0.025 / (step_s + 1e-9)), -3.0)
    reach = _REACH_CYCLES if np.isnan(rows.known_rad_s[row]) else 0
    count, bound = 0, np.inf
    for parent in range(alive):
        mean = beam.mean[parent]
        miss_rad = rows.phase_rad[row] - mean[RANGE] - mean[RIPPLE] / depth
        nearest = -int(np.floor(miss_rad / cycle_rad + 0.5))
        for gait in range(_GAITS):
            wander = _WANDER_M2_S3[gait] * rad_per_m**2 * step_s
            noise_rad2 = rows.noise_rad2[row] + _SPOILT_CYCLES2[gait] * cycle_rad**2
            base = beam.cost[parent] + (_ENTRY_NATS[gait] + haste_nats) * (gait != beam.choice[parent, GAIT])
            if base + np.log(noise_rad2) / 2 > bound:
                continue
            covariance = out.covariance[parent * _GAITS + gait]
            spread = observe(beam.covariance[parent], wander, step_s, depth, noise_rad2, covariance, gain)
            base += np.log(spread) / 2
            turn_rad2 = rows.turn_rad2[row] + covariance[SPEED, SPEED] * step_s**2
            for cycle in range(nearest - reach, nearest + reach + 1):
                surprise_rad = miss_rad + cycle * cycle_rad
                if cycle != nearest and surprise_rad**2 > 4 * HOPELESS_NATS * spread:
                    continue
                speed = mean[SPEED] + gain[SPEED] * surprise_rad
                turn_rad = rows.turn_rad[row] + (cycle - beam.choice[parent, CYCLE]) * cycle_rad
                cost = base + (_TAIL + 1) / 2 * np.log1p(surprise_rad**2 / spread / _TAIL)
                cost += _turn_nats(turn_rad - speed * step_s, turn_rad2)
                cost += rows.brisk_nats[row] * speed**4 / (speed**4 + rows.brisk_rad_s[row] ** 4)
                if cost < bound:
                    bound = min(bound, cost + HOPELESS_NATS)
                    for i in range(4):
                        out.mean[count, i] = mean[i] + gain[i] * surprise_rad
                    out.cost[count] = cost
                    out.choice[count, PARENT], out.choice[count, CYCLE] = parent, cycle
                    out.choice[count, GAIT] = gait
                    count += 1
    return count


@kernel
def _turn_nats(miss_rad: float, variance_rad2: float) -> float:
    """The cost of a channel that, as a whole, turned otherwise than the account's speed would have it."""
    miss_rad -= 2 * np.pi * np.floor(miss_rad / (2 * np.pi) + 0.5)
    return min(miss_rad**2 / (2 * variance_rad2), _MOST_TURN_NATS)


@kernel
def _prune(branches: Accounts, count: int, beam: Accounts, trail: Trail, row: int, cycle_rad: float) -> int:
    """Refill `beam` with the cheapest branches that differ from one another by more than whole cycles."""
    order = np.argsort(branches.cost[:count])
    alive = 0
    for branch in order:
        cost = branches.cost[branch] - branches.cost[order[0]]
        if cost > HOPELESS_NATS:
            break
        slot = branches.choice[branch, PARENT] * _GAITS + branches.choice[branch, GAIT]
        twin, cycles_apart = _twin(beam, alive, branches, branch, slot, cycle_rad)
        if twin < alive:
            if cycles_apart and cost - beam.cost[twin] < trail.margin_nats[row, twin]:
                trail.margin_nats[row, twin] = cost - beam.cost[twin]
                for i in range(3):
                    trail.rival[row, twin, i] = branches.choice[branch, i]
        elif alive < WIDTH:
            beam.cost[alive] = cost
            for i in range(3):
                beam.choice[alive, i] = trail.choice[row, alive, i] = branches.choice[branch, i]
            for i in range(4):
                beam.mean[alive, i] = branches.mean[branch, i]
                for j in range(4):
                    beam.covariance[alive, i, j] = branches.covariance[slot, i, j]
            alive += 1
    return alive


@kernel
def _twin(
    beam: Accounts, alive: int, branches: Accounts, branch: int, slot: int, cycle_rad: float
) -> tuple[int, int]:
    """The account that would fare as this branch does from now on, or `alive`; and the cycles between."""
    for account in range(alive):
        if beam.choice[account, GAIT] != branches.choice[branch, GAIT]:
            continue
        apart_rad = branches.mean[branch, RANGE] - beam.mean[account, RANGE]
        cycles = np.floor(apart_rad / cycle_rad + 0.5)
        speed_rad2_s2 = beam.covariance[account, SPEED, SPEED]
        if (
            (apart_rad - cycles * cycle_rad) ** 2 < beam.covariance[account, RANGE, RANGE] + 0.01
            and (branches.mean[branch, SPEED] - beam.mean[account, SPEED]) ** 2 < 2 * speed_rad2_s2 + 1
            and branches.covariance[slot, SPEED, SPEED] < 8 * speed_rad2_s2
        ):
            return account, int(cycles)
    return alive, 0
