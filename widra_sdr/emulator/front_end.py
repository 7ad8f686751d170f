"""What a receiver's mixer and converter do to the samples: IQ imbalance, DC, clipping and quantisation."""

import cmath
import math

import numpy as np

from widra_sdr.arrays import Complexes
from widra_sdr.emulator.settings import RadioSettings

_DEFAULT_HEADROOM_DB = 12.0
_DC_ANGLE_RAD = math.pi / 6


def distort(samples: Complexes, radio: RadioSettings) -> None:
    """Apply the receiver's impairments to complex64 `samples`, in place. Each acts sample by sample."""
    if radio.iq_gain_db or radio.iq_phase_deg:
        _unbalance(samples, radio.iq_gain_db, math.radians(radio.iq_phase_deg))
    if radio.dc_db is not None:
        samples += np.complex64(cmath.rect(10 ** (radio.dc_db / 20), _DC_ANGLE_RAD))
    if radio.headroom_db is not None or radio.adc_bits is not None:
        _convert(samples, full_scale(radio), radio.adc_bits)


def full_scale(radio: RadioSettings) -> float:
    """Where I and Q each clip. A frame arrives with an RMS magnitude of one."""
    return 10 ** ((_DEFAULT_HEADROOM_DB if radio.headroom_db is None else radio.headroom_db) / 20)


def _unbalance(samples: Complexes, gain_db: float, skew_rad: float) -> None:
    """Q becomes g·(Q·cos φ − I·sin φ), so that y = ½(1 + g·e^−jφ)·x + ½(1 − g·e^jφ)·x*."""
    gain, quadrature = 10 ** (gain_db / 20), samples.imag
    quadrature *= np.float32(gain * math.cos(skew_rad))
    quadrature -= samples.real * np.float32(gain * math.sin(skew_rad))


def _convert(samples: Complexes, limit: float, bits: int | None) -> None:
    """A two's-complement converter: 2^bits levels from −limit, with one of them at zero."""
    rails = samples.view(np.float32)
    if bits is None:
        np.clip(rails, np.float32(-limit), np.float32(limit), out=rails)
        return
    levels = 2 ** (bits - 1)
    rails *= np.float32(levels / limit)
    np.clip(np.rint(rails, out=rails), np.float32(-levels), np.float32(levels - 1), out=rails)
    rails *= np.float32(limit / levels)
