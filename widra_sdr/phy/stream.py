"""The stretch of a stream that the receiver still needs, addressed by the stream's own sample numbers."""

import numpy as np

from widra_sdr.arrays import Complexes, Ints
from widra_sdr.jit import kernel


class Stream:
    """Holds samples `first` up to `end`. Anything outside them reads as zero."""

    def __init__(self) -> None:
        self._buffer = np.empty(0, np.complex64)
        self.first = self.end = 0

    @property
    def samples(self) -> Complexes:
        return self._buffer[: self.end - self.first]

    def restart(self, sample: int) -> None:
        """Forget everything, and number the next sample."""
        self.first = self.end = sample

    def append(self, samples: Complexes, keep_from: int) -> None:
        """Add samples, and drop those before `keep_from`."""
        if keep_from > self.first:
            keep_from = min(keep_from, self.end)
            self._buffer[: self.end - keep_from] = self.samples[keep_from - self.first :]
            self.first = keep_from
        held = self.end - self.first
        if held + len(samples) > len(self._buffer):
            self._buffer = np.concatenate([self.samples, np.empty(held + 2 * len(samples), np.complex64)])
        self._buffer[held : held + len(samples)] = samples
        self.end += len(samples)

    def windows(
        self, origin: int, offsets: Ints, size: int, dc: complex = 0j, rad_per_sample: float = 0.0
    ) -> Complexes:
        """(offsets, size): (x[origin + n] − dc)·exp(−j·rad_per_sample·n), with n running from each offset."""
        return cut_windows(self.samples, origin - self.first, offsets, size, dc, rad_per_sample)


@kernel
def cut_windows(
    samples: Complexes, origin: int, offsets: Ints, size: int, dc: complex, rad_per_sample: float
) -> Complexes:
    """See `Stream.windows`. A sample that is missing or not finite gives zero."""
    windows = np.zeros((len(offsets), size), np.complex128)
    step = np.exp(-1j * rad_per_sample)
    for row in range(len(offsets)):
        first = origin + offsets[row]
        turn = np.exp(-1j * rad_per_sample * offsets[row])
        for n in range(size):
            if 0 <= first + n < len(samples) and np.isfinite(samples[first + n]):
                windows[row, n] = (samples[first + n] - dc) * turn
            turn *= step
    return windows
