"""The stretch of a stream that the receiver still needs, addressed by the stream's own sample numbers."""

import cmath

import numpy as np

from widra_sdr.arrays import Complexes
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

    def periods(self, first: int, size: int) -> Complexes:
        """The samples from `first` on, as whole rows of `size`."""
        count = (self.end - first) // size
        return self._buffer[first - self.first : first - self.first + count * size].reshape(count, size)

    def windows(
        self,
        first: int,
        stride: float,
        shape: tuple[int, int],
        dc: complex,
        rad_per_sample: float,
        origin: int,
    ) -> Complexes:
        """Rows of (x[n] − dc)·exp(−j·rad_per_sample·(n − origin)). They start `stride` apart, rounded."""
        windows = np.empty(shape, complex)
        cut_windows(
            self.samples, first - self.first, stride, dc, rad_per_sample, origin - self.first, windows
        )
        return windows


@kernel
def cut_windows(
    samples: Complexes,
    first: int,
    stride: float,
    dc: complex,
    rad_per_sample: float,
    origin: int,
    out: Complexes,
) -> None:
    """See `Stream.windows`. A sample that is missing or not finite gives zero."""
    turns = np.ones(out.shape[1], np.complex128)
    step = cmath.rect(1.0, -rad_per_sample)
    for n in range(1, len(turns)):
        turns[n] = turns[n - 1] * step
    for row in range(len(out)):
        start = first + round(row * stride)
        turn = cmath.rect(1.0, -rad_per_sample * (start - origin))
        for n in range(len(turns)):
            sample = samples[start + n] if 0 <= start + n < len(samples) else dc
            out[row, n] = (sample - dc) * (turn * turns[n]) if cmath.isfinite(sample) else 0
