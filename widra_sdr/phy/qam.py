"""Gray-coded constellations of unit mean power, from BPSK to 1024-QAM."""

from functools import cache

import numpy as np

from widra_sdr.arrays import Bits, Complexes, Floats


def map_bits(bits: Bits, bits_per_tone: int) -> Complexes:
    """(symbols, tones × bits_per_tone) bits to (symbols, tones) points. I takes a tone's first half."""
    labels = bits[:, ::bits_per_tone].astype(np.intp)
    for position in range(1, bits_per_tone):
        labels += labels
        labels += bits[:, position::bits_per_tone]
    return _constellation(bits_per_tone)[labels]


def soft_bits(matched: Complexes, power: Floats, bits_per_tone: int) -> Floats:
    """Log-likelihood ratios, up to one common scale, in the order that `map_bits` takes its bits.

    Each bit's ratio is the distance to its nearest decision boundary, weighted by the tone's power.

    Args:
        matched: (symbols, tones), the received values times the channel's conjugate.
        power: (tones,), the channel's squared magnitude.
    """
    if bits_per_tone == 1:
        return matched.real.astype(np.float32)
    depth = bits_per_tone // 2
    axes = np.ascontiguousarray(matched).view(np.float64).reshape(*matched.shape, 2)
    soft = np.empty((*axes.shape, depth), np.float32)
    soft[..., 0] = axes
    for level in range(1, depth):
        boundary = 2 ** (depth - level) * _half_spacing(bits_per_tone) * power
        soft[..., level] = boundary[:, None] - np.abs(soft[..., level - 1])
    return soft.reshape(len(matched), -1)


def _half_spacing(bits_per_tone: int) -> float:
    return (1.5 / (2**bits_per_tone - 1)) ** 0.5


@cache
def _constellation(bits_per_tone: int) -> Complexes:
    if bits_per_tone == 1:
        return np.array([-1, 1], complex)
    ranks = np.arange(2 ** (bits_per_tone // 2))
    levels = np.empty(len(ranks))
    levels[ranks ^ ranks >> 1] = (2 * ranks - ranks[-1]) * _half_spacing(bits_per_tone)
    return (levels[:, None] + 1j * levels).ravel()
