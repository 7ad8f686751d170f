"""The band that an HE frame fills, which gives SNR its one meaning at both levels."""

import numpy as np

from widra_sdr.arrays import Ints

TONE_SPACING_HZ = 78_125.0
_INNER_AND_OUTER_TONE = {20: (2, 122), 40: (3, 244), 80: (3, 500)}


def used_tones(bandwidth_mhz: int) -> Ints:
    """The indices of the HE-LTF's tones."""
    inner, outer = _INNER_AND_OUTER_TONE[bandwidth_mhz]
    upper = np.arange(inner, outer + 1)
    return np.concatenate([-upper[::-1], upper])


def band_edge(bandwidth_mhz: int) -> float:
    """The outermost tone, in cycles per sample."""
    return _INNER_AND_OUTER_TONE[bandwidth_mhz][1] * TONE_SPACING_HZ / (bandwidth_mhz * 1e6)


def noise_power(snr_db: float, bandwidth_mhz: int) -> float:
    """The power of the white noise that leaves `snr_db` on each tone of a frame of unit power.

    The frame's power lies in 242 of 256 bins and the noise's in all, so this is 0.24 dB above 1/SNR.
    """
    bins = bandwidth_mhz * 1e6 / TONE_SPACING_HZ
    return bins / len(used_tones(bandwidth_mhz)) * 10 ** (-snr_db / 10)
