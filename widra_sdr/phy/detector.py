"""Finds short training fields. This is the only code that looks at every sample."""

import numpy as np

from widra_sdr.arrays import Floats
from widra_sdr.jit import kernel

STF_PERIOD = 16

# A window compares eight periods with the eight that follow one period later, so it fits in the ten of an
# L-STF wherever that starts.
_WINDOW = 8
_LOOK_AHEAD = 4
SPAN_TICKS = (_WINDOW + 1 + _LOOK_AHEAD) * STF_PERIOD

# An L-STF scores SNR/(1 + SNR), which is 0.5 at 0 dB. White noise passes about once in two million windows.
_THRESHOLD = 0.35
_FALL = 0.65

# Below this share of the power, what is left after removing DC is only rounding.
_ROUNDING = 1e-5


@kernel
def find_short_training(parts: Floats, period: int) -> tuple[int, bool, float]:
    """Search for a window that repeats itself after one period, and stops doing so four periods later.

    The score is |Σ x[n + period]·x*[n]| over the power, with each period's mean taken out, so DC does not
    count. A steady tone scores high but never falls.

    Args:
        parts: float32, the real and imaginary parts of the samples in turn.

    Returns:
        The first sample of that window, True, and its turn of phase per sample. Without one: the first
        sample of the first window that could not be judged yet, False and 0.
    """
    blocks = len(parts) // (2 * period) - 1
    products = np.zeros(16, np.complex128)
    powers = np.zeros(16)
    for block in range(blocks):
        early = parts[2 * period * block :]
        late = early[2 * period :]
        real = imag = power = early_i = early_q = late_i = late_q = np.float32(0)
        for n in range(period):
            a, b, c, d = early[2 * n], early[2 * n + 1], late[2 * n], late[2 * n + 1]
            real += a * c + b * d
            imag += a * d - b * c
            power += a * a + b * b + c * c + d * d
            early_i += a
            early_q += b
            late_i += c
            late_q += d
        early_sum, late_sum = complex(early_i, early_q), complex(late_i, late_q)
        dc_power = (early_i**2 + early_q**2 + late_i**2 + late_q**2) / period
        products[block & 15] = complex(real, imag) - late_sum * early_sum.conjugate() / period
        powers[block & 15] = (power * (1 + _ROUNDING) - dc_power) / 2
        first = block + 1 - _WINDOW - _LOOK_AHEAD
        if first < 0:
            continue
        product, total = 0j, 0.0
        for k in range(first, first + _WINDOW):
            product += products[k & 15]
            total += powers[k & 15]
        if product.real**2 + product.imag**2 > (_THRESHOLD * total) ** 2:
            next_product, next_total = 0j, 0.0
            for k in range(first + _LOOK_AHEAD, block + 1):
                next_product += products[k & 15]
                next_total += powers[k & 15]
            if abs(next_product) * total < _FALL * abs(product) * next_total:
                return first * period, True, np.angle(product) / period
    return max(0, blocks + 1 - _WINDOW - _LOOK_AHEAD) * period, False, 0.0
