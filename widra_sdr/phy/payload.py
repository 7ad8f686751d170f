"""Reads what follows the header: the data, the final CFO, and the CSI that is reported."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Complexes, Floats, Ints
from widra_sdr.phy import he_coding, qam, sequences, tones
from widra_sdr.phy.channel import denoise, interpolate, strongest_delay
from widra_sdr.phy.he_format import HeFormat, Layout
from widra_sdr.phy.legacy_coding import NON_HT_CODES
from widra_sdr.phy.preamble import L_LTF_TRAINED, Training, live_tones, tune
from widra_sdr.phy.signal_fields import LSig
from widra_sdr.phy.sync import Lock, window_middle
from widra_sdr.phy.tones import HE_PERIOD, HE_STF_END, LEGACY_GUARD, LEGACY_PERIOD
from widra_sdr.phy.tracking import equalise, residual_cfo

# About 1.3 MHz, by HE-LTF size.
_SMOOTHED_TONES = {1: 5, 2: 9, 4: 17}


class Sounding(NamedTuple):
    """A frame's channel, measured from its refined start, which is `delay_ticks` after the lock's."""

    lock: Lock
    delay_ticks: float
    csi: Complexes
    tones: Ints
    period: int
    snr: float


def read_non_ht(training: Training, l_sig: LSig) -> tuple[bytes, Sounding]:
    """The PSDU of a non-HT frame, and its channel."""
    code = NON_HT_CODES[l_sig.rate_mbps]
    symbols = training.equalise(1 + code.symbols(l_sig.length))
    matched = symbols.matched[1:].take(tones.NON_HT_DATA_TONES, axis=1)
    soft_bits = qam.soft_bits(matched, symbols.power[tones.NON_HT_DATA_TONES], code.bits_per_tone)
    sounding = legacy_sounding(training, "non-ht")
    lock = replace(training.lock, cfo=training.lock.cfo + residual_cfo(symbols.phases_rad, symbols.ticks))
    return code.decode_psdu(soft_bits, l_sig.length), sounding._replace(lock=lock)


def legacy_sounding(training: Training, frame_format: str) -> Sounding:
    """The channel from L-LTF."""
    lock, plan, live = training.lock, training.plan, live_tones(training.plan)
    delay_ticks = strongest_delay(training.measured, plan)
    middle_ticks = window_middle(L_LTF_TRAINED, LEGACY_PERIOD, LEGACY_GUARD, lock.per_tick)
    csi = lock.refer(training.measured, plan, delay_ticks, middle_ticks)[live]
    if frame_format.endswith("eht") or frame_format.startswith("he"):
        csi *= np.sqrt(tones.LEGACY_TONE_COUNT / len(live) * plan.bandwidth_mhz / 20)
    snr = _snr(csi, training.tone_noise(plan) / 2, training.noise)
    return Sounding(lock, delay_ticks, csi, plan.tones[live], LEGACY_PERIOD, snr)


def read_he(training: Training, layout: Layout) -> tuple[bytes, Sounding]:
    """The PSDU of an HE SU frame, and its channel from HE-LTF, taken once the data has refined the CFO."""
    fmt = layout.fmt
    lock = tune(training.lock, training.subchannel_power, fmt.bandwidth_mhz)
    plan, psdu = tones.he_ltf_plan(fmt.bandwidth_mhz, fmt.ltf), b""
    if layout.symbols:
        psdu, cfo = _read_he_data(lock, training, layout)
        lock = replace(lock, cfo=cfo)
    channel = _he_channel(lock, fmt)
    delay_ticks = strongest_delay(channel, plan)
    middle_ticks = window_middle(HE_STF_END + fmt.guard_ticks, plan.period, fmt.guard_ticks, lock.per_tick)
    csi = lock.refer(channel, plan, delay_ticks, middle_ticks)
    snr = _snr(
        csi, training.tone_noise(plan), training.noise * fmt.bandwidth_mhz / training.plan.bandwidth_mhz
    )
    return psdu, Sounding(lock, delay_ticks, csi, plan.tones * (HE_PERIOD // plan.period), HE_PERIOD, snr)


def _read_he_data(lock: Lock, training: Training, layout: Layout) -> tuple[bytes, float]:
    fmt = layout.fmt
    ltf_plan, plan = tones.he_ltf_plan(fmt.bandwidth_mhz, fmt.ltf), tones.he_data_plan(fmt.bandwidth_mhz)
    channel = denoise(_he_channel(lock, fmt), training.tone_noise(ltf_plan), _SMOOTHED_TONES[fmt.ltf])
    channel = interpolate(channel, ltf_plan, plan)
    bodies = np.arange(layout.symbols) * fmt.symbol_ticks + (fmt.preamble_ticks + fmt.guard_ticks)
    trained = HE_STF_END + fmt.guard_ticks - (HE_PERIOD - ltf_plan.period) // 2
    symbols = equalise(lock, plan, bodies, fmt.guard_ticks, channel, training.tone_noise(plan), trained)
    matched = symbols.matched.take(plan.data, axis=1)
    soft_bits = qam.soft_bits(matched, symbols.power[plan.data], fmt.bits_per_tone)
    phases_rad = symbols.phases_rad + _phase_errors(matched, soft_bits, fmt.bits_per_tone)
    return he_coding.decode_psdu(soft_bits, layout), lock.cfo + residual_cfo(phases_rad, symbols.ticks)


def _phase_errors(matched: Complexes, soft_bits: Floats, bits_per_tone: int) -> Floats:
    """What the pilots missed in each symbol, judged by the decisions on thirty times as many data tones."""
    decided = qam.map_bits((soft_bits > 0).view(np.uint8), bits_per_tone)
    agreement = (matched * decided.conj()).sum(axis=1)
    return np.arctan2(agreement.imag, agreement.real)


def _he_channel(lock: Lock, fmt: HeFormat) -> Complexes:
    plan, body = tones.he_ltf_plan(fmt.bandwidth_mhz, fmt.ltf), np.array([HE_STF_END + fmt.guard_ticks])
    return lock.spectra(plan, body, fmt.guard_ticks)[0] * sequences.HE_LTF[fmt.ltf, fmt.bandwidth_mhz]


def _snr(csi: Complexes, csi_noise: float, noise: float) -> float:
    """The signal is the CSI's power less the noise in it. The floor keeps a false alarm's logarithm finite."""
    return max((float(np.vdot(csi, csi).real) / len(csi) - csi_noise) / noise, 0.01)
