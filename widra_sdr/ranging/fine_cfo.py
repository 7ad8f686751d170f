"""The fine CFO of one segment, as its exchanges arrive."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Bools, Floats
from widra_sdr.ranging.cfo_burst import burst_lobes
from widra_sdr.ranging.cfo_path import CfoPath
from widra_sdr.ranging.log import ExchangeLog
from widra_sdr.ranging.settings import EstimatorSettings

# Rows are answered a block of time at once, from the bursts up to a fixed time past its end. That makes the
# answer depend on the times in the log alone, never on how it was cut into chunks.
_BLOCK_S = 0.5
_LOOK_AHEAD_S = 0.8
DELAY_S = _BLOCK_S + _LOOK_AHEAD_S


class CfoEstimate(NamedTuple):
    """One value per row. The flags are those of `PhaseLog`."""

    fine_cfo_hz: Floats
    cfo_refined: Bools
    reference_moved: Bools


class FineCfo:
    """Refines the logged CFO from how fast ψ4 − ψ2 turns within the inner bursts."""

    def __init__(self, settings: EstimatorSettings, first: ExchangeLog) -> None:
        """`first` starts with the segment's first row."""
        self._settings = settings
        self._origin_s = float(first.t1_s[0])
        self._path = CfoPath(float(first.carrier_hz[0]), settings.coarse_cfo_error_hz)
        self._pairs_taken_s = -math.inf
        self._was_refined: bool | None = None

    def settled(self, time_s: Floats) -> tuple[int, float]:
        """How many of the rows known so far, at `time_s`, can be answered; and up to what time that is."""
        block = math.floor((time_s[-1] - _LOOK_AHEAD_S - self._origin_s) / _BLOCK_S)
        return int(np.searchsorted(self._blocks(time_s), block)), self._origin_s + block * _BLOCK_S

    def answer(self, log: ExchangeLog, rows: slice) -> CfoEstimate:
        """The CFO of the next `rows`, which are `settled` or end the segment.

        `log` must hold the row before them, and every later row known so far.
        """
        time_s = log.t1_s[rows]
        estimate = CfoEstimate(log.cfo_hz[rows].astype(float), *np.zeros((2, len(time_s)), bool))
        bursts = self._bursts(log)
        block = self._blocks(time_s)
        edges = [0, *(np.flatnonzero(np.diff(block)) + 1).tolist(), len(block)]
        for start, stop in pairwise(edges):
            horizon_s = self._origin_s + block[start] * _BLOCK_S + DELAY_S
            while bursts and bursts[0][0, 0] + self._settings.cfo_window_s < horizon_s:
                self._take(bursts.popleft())
            cfo_hz, continues = self._path.cfo_hz(time_s[start:stop])
            if cfo_hz is not None:
                estimate.fine_cfo_hz[start:stop] = cfo_hz
                estimate.cfo_refined[start:stop] = True
            if self._was_refined is not None:
                estimate.reference_moved[start] = self._was_refined if cfo_hz is None else not continues
            self._was_refined = cfo_hz is not None
        return estimate

    def _blocks(self, time_s: Floats) -> Floats:
        return np.floor((time_s - self._origin_s) / _BLOCK_S)

    def _bursts(self, log: ExchangeLog) -> deque[Floats]:
        """The close pairs not yet taken, cut into windows: each is (5, pairs), as `_take` unpacks it."""
        gap_s = np.diff(log.t1_s)
        close = (gap_s > 0) & (gap_s <= self._settings.burst_gap_s) & (np.diff(log.t4_s) > 0)
        late = np.flatnonzero(close & (log.t1_s[1:] > self._pairs_taken_s)) + 1
        early, states = late - 1, log.phase_states[late]
        one_way_rad = log.psi4_rad - log.psi2_rad
        pairs = np.array(
            [
                log.t1_s[late],
                (log.t1_s[early] + log.t4_s[late]) / 2,
                (log.cfo_hz[early] + log.cfo_hz[late]) / 2,
                states * (one_way_rad[late] - one_way_rad[early]),
                2 * np.pi * states * (gap_s[early] + (log.t4_s[late] - log.t4_s[early])),
            ]
        )
        window_ends = np.searchsorted(pairs[0], pairs[0] + self._settings.cfo_window_s, "right").tolist()
        bursts: deque[Floats] = deque()
        start = 0
        while start < len(late):
            bursts.append(pairs[:, start : window_ends[start]])
            start = window_ends[start]
        return bursts

    def _take(self, burst: Floats) -> None:
        t1_s, _, _, turn_rad, rad_per_hz = burst
        time_s, coarse_hz = (burst[1:3].sum(axis=1) / len(t1_s)).tolist()
        lobes = burst_lobes(turn_rad, rad_per_hz, coarse_hz, self._settings.coarse_cfo_error_hz)
        self._path.add(time_s, lobes, len(t1_s), coarse_hz)
        self._pairs_taken_s = t1_s[-1]
