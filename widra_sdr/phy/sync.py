"""From a detection to a frame's start, CFO and DC, and from there to the tones of its symbols."""

import cmath
from functools import cache
from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Complexes, Floats, Ints
from widra_sdr.phy.channel import remove_drift
from widra_sdr.phy.detector import STF_PERIOD
from widra_sdr.phy.ofdm import legacy_training
from widra_sdr.phy.stream import Stream
from widra_sdr.phy.tones import L_LTF_END, L_STF_END, LEGACY_GUARD, LEGACY_PERIOD, TonePlan

# A frame starts within this many ticks of its detection.
SEARCH_TICKS = 96

# How far past a detection synchronising reads.
SYNC_TICKS = SEARCH_TICKS + L_LTF_END + LEGACY_PERIOD

L_LTF_BODY = L_LTF_END - 2 * LEGACY_PERIOD

# Each body of L-LTF must correlate this many times more strongly than noise does on average.
_MATCH = 7.0

# L-STF repeats after its own period as well as after that of L-LTF, which does not: 1 against 0.
_STF_LIKE = 0.7

# Gain control and the transmitter's ramp spoil the start of L-STF, and the next field leaks into its end.
_STF_CLEAN = (28, L_STF_END - 4)
_LTF_CLEAN = (L_STF_END + 12, L_LTF_END - 4)


class Lock(NamedTuple):
    """A frame in a stream, timed to the nearest sample.

    Attributes:
        per_tick: the stream's samples in one tick.
        cfo: radians per tick.
        centre: the frame's channel within the stream, in radians per tick.
    """

    stream: Stream
    per_tick: int
    start: int
    cfo: float
    dc: complex
    centre: float = 0.0

    def spectra(
        self, plan: TonePlan, guard_ticks: int, body: int, stride: float = 0.0, count: int = 1
    ) -> Complexes:
        """(count, tones): each tone as sent, times the channel.

        The first symbol's guard ends at the tick `body`, and the others follow `stride` ticks apart.
        """
        per_tick, early = self.per_tick, window_advance(guard_ticks)
        first, shape = self.start + (body - early) * per_tick, (count, plan.period * per_tick)
        rad_per_sample = (self.cfo + self.centre) / per_tick
        windows = self.stream.windows(first, stride * per_tick, shape, self.dc, rad_per_sample, self.start)
        bins, factors = _analysis_tables(plan, per_tick, early)
        return np.fft.fft(windows).take(bins, axis=1) * factors

    def is_cut_before(self, sample: int) -> bool:
        """Whether a stream that has ended falls short of `sample` by more than a guard can make up for."""
        return self.stream.end < sample - LEGACY_GUARD * self.per_tick

    def refer(self, channel: Complexes, plan: TonePlan, delay_ticks: float, middle_ticks: float) -> Complexes:
        """Measure a channel's delay from the refined start, and its phase at `middle_ticks` after that.

        `spectra` took the CFO out from `start` on. Putting it back up to the middle of the FFT window undoes
        that exactly, so an error in the CFO does not reach the phase.
        """
        phase_rad = self.cfo * (middle_ticks + delay_ticks) + self.centre * delay_ticks
        referred = channel.copy()
        remove_drift(referred[None], plan.tones, plan.period, np.array([-phase_rad]), np.array([delay_ticks]))
        return referred


def window_advance(guard_ticks: int) -> int:
    """How long before its guard ends an FFT window starts. Echoes get 0.4 µs more room than early paths."""
    return guard_ticks // 2 - 4


def window_middle(body: int, period: int, guard_ticks: int, per_tick: int) -> float:
    """The middle of the samples that an FFT window takes, in ticks."""
    return body - window_advance(guard_ticks) + (period - 1 / per_tick) / 2


def synchronise(
    stream: Stream, per_tick: int, detection: int, product: complex, mean: complex
) -> Lock | None:
    """Lock to the frame near a detection, or return None if no L-LTF follows it.

    `product` and `mean` come from the detector, and give a first CFO and DC.
    """
    start = _find_start(stream, per_tick, detection, mean, cmath.phase(product) / (STF_PERIOD * per_tick))
    if start is None:
        return None
    training = stream.windows(start, 0.0, (1, L_LTF_END * per_tick), 0j, 0.0, start)[0]
    short = training[_STF_CLEAN[0] * per_tick : _STF_CLEAN[1] * per_tick]
    long = training[_LTF_CLEAN[0] * per_tick : _LTF_CLEAN[1] * per_tick]
    dc = complex(short @ _dc_weights(len(short)))
    training -= dc
    near, far = STF_PERIOD * per_tick, LEGACY_PERIOD * per_tick
    coarse = cmath.phase(np.vdot(short[:-near], short[near:])) / STF_PERIOD
    repeat = complex(np.vdot(short[:-far], short[far:]) + np.vdot(long[:-far], long[far:]))
    fine = cmath.phase(repeat * cmath.exp(-1j * coarse * LEGACY_PERIOD)) / LEGACY_PERIOD
    return Lock(stream, per_tick, start, coarse + fine, dc)


def _find_start(
    stream: Stream, per_tick: int, detection: int, dc: complex, rad_per_sample: float
) -> int | None:
    """The start at which both bodies of L-LTF match best."""
    earliest = detection - SEARCH_TICKS * per_tick
    body, candidates = LEGACY_PERIOD * per_tick, 2 * SEARCH_TICKS * per_tick
    matched_filter = _matched_filter(per_tick)
    first, size = earliest + L_LTF_BODY * per_tick, len(matched_filter)
    samples = stream.windows(first, 0.0, (1, size), dc, rad_per_sample, first)[0]
    match = np.abs(np.fft.ifft(np.fft.fft(samples) * matched_filter))
    best = int((match[:candidates] * match[body : body + candidates]).argmax())
    first_match, second_match, third_match = match[best::body][:3].tolist()
    bodies, near = samples[best : best + 2 * body], STF_PERIOD * per_tick
    power = np.vdot(bodies, bodies).real / len(bodies)
    if min(first_match, second_match) ** 2 <= _MATCH * power:
        return None
    # A false detection just before a frame finds that frame's L-STF, or its L-LTF one body too early.
    near_repeat = abs(np.vdot(bodies[:-near], bodies[near:])) / (len(bodies) - near)
    far_repeat = abs(np.vdot(bodies[:body], bodies[body:])) / body
    return None if near_repeat > _STF_LIKE * far_repeat or third_match > first_match else earliest + best


@cache
def _matched_filter(per_tick: int) -> Complexes:
    """The spectrum that correlates with one body of L-LTF, at unit energy."""
    body = legacy_training(20 * per_tick)[-LEGACY_PERIOD * per_tick :]
    return np.fft.fft(body / np.linalg.norm(body), (2 * SEARCH_TICKS + 3 * LEGACY_PERIOD) * per_tick).conj()


@cache
def _dc_weights(size: int) -> Complexes:
    """L-STF has no tone within 1.25 MHz of its centre, so a tapered mean sees only DC, whatever the CFO."""
    taper: Floats = np.hanning(size + 2)[1:-1]
    return taper / taper.sum() + 0j


@cache
def _analysis_tables(plan: TonePlan, per_tick: int, early_ticks: int) -> tuple[Ints, Complexes]:
    size = plan.period * per_tick
    factors = np.exp(1j * plan.rad_per_tick * early_ticks) * np.sqrt(plan.power_tones) / size / plan.rotation
    return plan.tones % size, factors
