"""Follows the carrier phase and the sample clock through a frame's symbols. This serves only the payload."""

from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Complexes, Floats, Ints
from widra_sdr.jit import kernel
from widra_sdr.phy.sync import Lock
from widra_sdr.phy.tones import TonePlan

# What is expected before any pilot is seen: the variance of the phase's random walk per tick (1° in 4 µs),
# of the clock offset (40 ppm), and of the preamble's CFO in radians per tick, at infinite and at unit SNR.
PHASE_WALK = 5e-6
CLOCK_VARIANCE = 40e-6**2
CFO_VARIANCE = 3e-4**2
CFO_VARIANCE_AT_0_DB = 1.5e-3**2


class Equalised(NamedTuple):
    """Symbols with the channel's phase and all drift taken out.

    Attributes:
        matched: (symbols, tones), what was sent times `power`, plus noise.
        power: (tones,), the channel's squared magnitude over its mean.
        phases_rad: the carrier phase that was taken out of each symbol.
        ticks: each symbol's time since the channel was measured.
    """

    matched: Complexes
    power: Floats
    phases_rad: Floats
    ticks: Floats


def equalise(
    lock: Lock,
    plan: TonePlan,
    bodies: Ints,
    guard_ticks: int,
    channel: Complexes,
    noise: float,
    trained: float,
) -> Equalised:
    """Equalise the symbols whose guards end at the ticks `bodies`.

    Args:
        noise: its variance on one tone.
        trained: where the body of a symbol of this plan would start, to be centred on the training.
    """
    power = (channel * channel.conj()).real
    level = float(power.sum()) / len(power) + noise
    power, weights, ticks = power / level, channel.conj() / level, bodies - float(trained)
    pilot_values, pilot_rad_per_tick = plan.pilot_values(len(bodies)), plan.rad_per_tick[plan.pilots]

    def follow(spectra: Complexes) -> tuple[Floats, Floats]:
        pilots = spectra.take(plan.pilots, axis=1) * pilot_values
        return track_pilots(pilots, power[plan.pilots], pilot_rad_per_tick, ticks, noise / level)

    spectra = lock.spectra(plan, bodies, guard_ticks) * weights
    phases_rad, delays = follow(spectra)
    if abs(delays[-1]) > 1:
        # The clocks have drifted so far that the windows must follow, or they would leave the guard.
        moves = np.round(delays[-1] * ticks / ticks[-1]).astype(np.intp)
        spectra = lock.spectra(plan, bodies + moves, guard_ticks) * weights
        remove_drift(spectra, plan.tones, np.zeros(len(moves)), -2 * np.pi / plan.period * moves)
        phases_rad, delays = follow(spectra)
    remove_drift(spectra, plan.tones, phases_rad, 2 * np.pi / plan.period * delays)
    return Equalised(spectra, power, phases_rad, ticks)


def residual_cfo(phases_rad: Floats, ticks: Floats) -> float:
    """The slope, in radians per tick, of the best line through the phases and the training's own zero."""
    centred = ticks - ticks.sum() / (len(ticks) + 1)
    return float(centred @ phases_rad) / float(centred @ ticks)


@kernel
def track_pilots(
    pilots: Complexes, power: Floats, rad_per_tick: Floats, ticks: Floats, noise: float
) -> tuple[Floats, Floats]:
    """Each symbol's carrier phase, and its delay in ticks.

    A Kalman filter follows phase and frequency, so it averages many symbols at low SNR and few at high SNR.
    The delay is the clock offset times the time, and the offset a running weighted mean.

    Args:
        pilots: (symbols, pilots), each power·exp(j(phase − rad_per_tick·delay)) plus noise.
    """
    total = power.sum() + noise
    centred = rad_per_tick - (power * rad_per_tick).sum() / total
    spread = (power * centred * centred).sum()
    phases_rad, delays = np.empty(len(ticks)), np.empty(len(ticks))
    phase = frequency = clock = phase_variance = covariance = last_tick = 0.0
    frequency_variance = CFO_VARIANCE + CFO_VARIANCE_AT_0_DB * noise
    clock_weight = noise / (2 * CLOCK_VARIANCE)
    for symbol, tick in enumerate(ticks):
        step, last_tick = tick - last_tick, tick
        phase += frequency * step
        phase_variance += step * (2 * covariance + step * frequency_variance + PHASE_WALK)
        covariance += step * frequency_variance

        common = tilt = 0j
        for k in range(len(power)):
            pilot = pilots[symbol, k] * np.exp(1j * (rad_per_tick[k] * clock * tick - phase))
            common += pilot
            tilt += pilot * centred[k]
        error_rad = np.angle(common)
        clock_weight += spread * tick * tick
        clock_change = -tick * (tilt * np.exp(-1j * error_rad)).imag / clock_weight
        clock += clock_change
        error_rad += (rad_per_tick[0] - centred[0]) * clock_change * tick

        innovation_variance = phase_variance + noise / (2 * total)
        phase_gain, frequency_gain = phase_variance / innovation_variance, covariance / innovation_variance
        phase += phase_gain * error_rad
        frequency += frequency_gain * error_rad
        frequency_variance -= frequency_gain * covariance
        covariance *= 1 - phase_gain
        phase_variance *= 1 - phase_gain
        phases_rad[symbol], delays[symbol] = phase, clock * tick
    return phases_rad, delays


@kernel
def remove_drift(spectra: Complexes, tones: Ints, phases_rad: Floats, slopes_rad: Floats) -> None:
    """Multiply each symbol, in place, by exp(j(slope·tone − phase))."""
    for symbol in range(len(spectra)):
        step = np.exp(1j * slopes_rad[symbol])
        turn = np.exp(1j * (slopes_rad[symbol] * tones[0] - phases_rad[symbol]))
        tone = tones[0]
        for k in range(len(tones)):
            while tone < tones[k]:
                turn *= step
                tone += 1
            spectra[symbol, k] *= turn
