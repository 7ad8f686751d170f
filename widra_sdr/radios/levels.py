"""How strong the received samples are, against the converter's full scale."""

import math

import numpy as np

from widra_sdr.arrays import Complexes

_CLIPPED = 0.98  # filters after the converter round a clipped peak off


def to_dbfs(amplitude: float) -> float:
    return 20 * math.log10(max(amplitude, 1e-6))


class LevelMeter:
    """Keeps running figures of a stream.

    Attributes:
        peak: the largest I or Q.
        clipped: how many values of I or Q were at full scale.
    """

    def __init__(self) -> None:
        self.samples = 0
        self.peak = 0.0
        self.clipped = 0
        self._sum = 0j

    @property
    def dc(self) -> float:
        """The magnitude of the mean."""
        return abs(self._sum) / max(self.samples, 1)

    def add(self, samples: Complexes) -> None:
        parts = samples.view(np.float32)
        peak = float(max(parts.max(), -parts.min()))
        if peak >= _CLIPPED:
            self.clipped += np.count_nonzero(np.abs(parts) >= _CLIPPED)
        self.peak = max(self.peak, peak)
        self._sum += complex(samples.sum())
        self.samples += len(samples)
