"""Follows the carrier phase and the sample clock through a frame's symbols. This serves only the payload."""

import cmath
from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Complexes, Floats, Ints
from widra_sdr.jit import kernel
from widra_sdr.phy.channel import remove_drift
from widra_sdr.phy.sync import Lock
from widra_sdr.phy.tones import TonePlan

# What is expected before any pilot is seen: the variance of the phase's random walk per tick (1° in 4 µs),
# of the clock offset (40 ppm), and of the preamble's CFO in radians per tick, at infinite and at unit SNR.
PHASE_WALK = 5e-6
CLOCK_VARIANCE = 40e-6**2
CFO_VARIANCE = 3e-4**2
CFO_VARIANCE_AT_0_DB = 1.5e-3**2

# No crystal is further off than this. The limit keeps the windows of a damaged frame in place.
CLOCK_LIMIT = 200e-6


class Equalised(NamedTuple):
    """Symbols with the channel's phase and all drift taken out.

    Attributes:
        matched: (symbols, tones), what was sent times `power`, plus noise.
        power: (tones,), the channel's squared magnitude, scaled to a mean near 1.
        phases_rad: the carrier phase that was taken out of each symbol.
        ticks: each symbol's time since the channel was measured.
    """

    matched: Complexes
    power: Floats
    phases_rad: Floats
    ticks: Floats

    def residual_cfo(self, missed_rad: Floats | float = 0.0) -> float:
        """The slope, in radians per tick, of the best line through the phases and the training's own zero."""
        centred = self.ticks - (self.ticks[0] + self.ticks[-1]) / 2 * len(self.ticks) / (len(self.ticks) + 1)
        return float(centred.dot(self.phases_rad + missed_rad) / centred.dot(self.ticks))


class Reference(NamedTuple):
    """What symbols are equalised against.

    Attributes:
        noise: its variance on one tone.
        body: the tick at which the body of a symbol of this plan would start, to be centred on the training.
    """

    plan: TonePlan
    channel: Complexes
    noise: float
    body: int


def equalise(lock: Lock, reference: Reference, first_tick: int, guard_ticks: int, count: int) -> Equalised:
    """Equalise `count` symbols, of which the first begins at `first_tick`."""
    plan, channel, noise, trained_body = reference
    body, stride = first_tick + guard_ticks, float(guard_ticks + plan.period)
    ticks = np.arange(body - trained_body, body - trained_body + count * stride, stride)
    level = float(np.vdot(channel, channel).real) / len(channel) + noise
    weights = channel.conj() * (1 / level)
    power = (channel * weights).real.copy()
    pilots = (power, plan.rad_per_tick, plan.pilots, plan.pilot_cycle)

    spectra = lock.spectra(plan, guard_ticks, body, stride, count) * weights
    phases_rad, delays = track_pilots(spectra, *pilots, ticks, noise / level)
    if abs(delays[-1]) > 1:
        # The clocks have drifted so far that the windows must follow, or they would leave the guard.
        stretched = stride * (1 + float(delays[-1] / ticks[-1]))
        moves = (
            np.round(np.arange(count) * (stretched * lock.per_tick)) / lock.per_tick
            - np.arange(count) * stride
        )
        spectra = lock.spectra(plan, guard_ticks, body, stretched, count) * weights
        remove_drift(spectra, plan.tones, plan.period, np.zeros(count), -moves)
        phases_rad, delays = track_pilots(spectra, *pilots, ticks, noise / level)
    remove_drift(spectra, plan.tones, plan.period, phases_rad, delays)
    return Equalised(spectra, power, phases_rad, ticks)


@kernel
def track_pilots(
    matched: Complexes,
    power: Floats,
    rad_per_tick: Floats,
    pilots: Ints,
    cycle: Floats,
    ticks: Floats,
    noise: float,
) -> tuple[Floats, Floats]:
    """Each symbol's carrier phase, and its delay in ticks.

    A Kalman filter follows phase and frequency, so it averages many symbols at low SNR and few at high SNR.
    The delay is the clock offset times the time, and the offset a running weighted mean.

    Args:
        matched: (symbols, tones). At the `pilots` it is cycle·power·exp(j(phase − rad_per_tick·delay)).
    """
    total, moment, spread = noise, 0.0, 0.0
    for k in pilots:
        total += power[k]
        moment += power[k] * rad_per_tick[k]
        spread += power[k] * rad_per_tick[k] ** 2
    centre = moment / total
    spread -= moment * centre

    phases_rad, delays = np.empty(len(ticks)), np.empty(len(ticks))
    phase = frequency = clock = phase_variance = covariance = last_tick = 0.0
    frequency_variance = CFO_VARIANCE + CFO_VARIANCE_AT_0_DB * noise
    clock_weight = noise / (2 * CLOCK_VARIANCE)
    for symbol in range(len(ticks)):
        tick = ticks[symbol]
        step, last_tick = tick - last_tick, tick
        phase += frequency * step
        phase_variance += step * (2 * covariance + step * frequency_variance + PHASE_WALK)
        covariance += step * frequency_variance

        common = tilt = 0j
        for index in range(len(pilots)):
            k, sent = pilots[index], cycle[symbol % len(cycle), index]
            pilot = matched[symbol, k] * cmath.rect(sent, rad_per_tick[k] * clock * tick - phase)
            common += pilot
            tilt += pilot * (rad_per_tick[k] - centre)
        error_rad = cmath.phase(common)
        clock_weight += spread * tick * tick
        clock_change = -tick * (tilt * cmath.rect(1.0, -error_rad)).imag / clock_weight
        clock_change = min(max(clock + clock_change, -CLOCK_LIMIT), CLOCK_LIMIT) - clock
        clock += clock_change
        error_rad += centre * clock_change * tick

        innovation_variance = phase_variance + noise / (2 * total)
        phase_gain, frequency_gain = phase_variance / innovation_variance, covariance / innovation_variance
        phase += phase_gain * error_rad
        frequency += frequency_gain * error_rad
        frequency_variance -= frequency_gain * covariance
        covariance *= 1 - phase_gain
        phase_variance *= 1 - phase_gain
        phases_rad[symbol], delays[symbol] = phase, clock * tick
    return phases_rad, delays
