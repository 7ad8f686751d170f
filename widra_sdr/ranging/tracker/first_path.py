"""The first path's phase, read from the leading edge of the channel's delay profile.

Reflections arrive after the direct path. Even where the bandwidth cannot set them apart, a filter that
passes one delay and shuns all later ones weakens them several times over.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from widra_sdr.arrays import Complexes, Floats

_MOST_BANDS = 32
# Delays are in cells of 1/bandwidth: 53 ns at 20 MHz.
_DECAY_CELLS = 0.9  # of the reflections' power
_STARTS_CELLS = np.linspace(-4, 1, 61)  # where the profile may begin, from its highest peak
_DIRECT_POWER = 0.5  # that the filter expects, against the reflections'
_FLOOR_POWER = 0.005  # what it allows for noise and for the radios' own filters
_WORTHWHILE_RATIO = 12.0
_SHAPES = 8  # the assumed profile's other eigenvectors lie under that floor


class Bands(NamedTuple):
    """Neighbouring tones averaged into at most 32 bands, and the filters that work on those."""

    mean_of_tones: Complexes  # tones × bands
    band_hz: Floats
    period_s: float  # of the delay profile, at the tones' usual spacing
    starts_s: Floats
    shapes: Complexes  # bands × (shapes · starts): what a profile that begins at each start can look like
    edge_filter: Complexes  # unit gain at delay 0, and the least response to what follows
    noise_shapes: Complexes  # bands × the rest: what no such profile looks like


class FirstPath(NamedTuple):
    """The edge's complex gain, the power beyond one path, and the power that no profile explains."""

    gain: Complexes
    spread: Floats
    noise: Floats


def slopes(delay_s: Floats, tone_hz: Floats) -> Complexes:
    """exp(j2π·f·delay), rows × tones, which moves each row's delay to 0."""
    angle_rad = np.outer((2 * np.pi * delay_s).astype(np.float32), tone_hz.astype(np.float32))
    turns = np.empty(angle_rad.shape, np.complex64)
    turns.real, turns.imag = np.cos(angle_rad), np.sin(angle_rad)
    return turns


def bands_of(tone_hz: Floats) -> Bands:
    """The bands and filters for these tones, which may be unevenly spaced and in any order."""
    return _design(np.asarray(tone_hz, np.float64).tobytes())


def first_path(channel: Complexes, bands: Bands) -> FirstPath:
    """The first path of each row of `channel`, rows × bands, whose strongest path is at delay 0."""
    from_edge = channel * slopes(_start_s(channel, bands), bands.band_hz)
    noise = np.mean(np.abs(from_edge @ bands.noise_shapes) ** 2, axis=1)
    return FirstPath(from_edge @ bands.edge_filter, np.var(channel, axis=1) - noise, noise)


def edge_share(spread: Floats, noise: Floats) -> Floats:
    """How far to prefer the edge to the peak, 0 to 1. It raises noise, so it must have more to remove."""
    ratio = (np.maximum(spread, 0) / (_WORTHWHILE_RATIO * noise + 1e-9)) ** 4
    return ratio / (1 + ratio)


def _start_s(channel: Complexes, bands: Bands) -> Floats:
    """The most likely start of a profile that rises at once and then decays."""
    parts = channel @ bands.shapes
    fit = (parts.real**2 + parts.imag**2).reshape(len(channel), _SHAPES, -1).sum(axis=1, dtype=np.float64)
    best = np.clip(fit.argmax(axis=1), 1, len(bands.starts_s) - 2)
    before, peak, after = np.take_along_axis(fit, best[:, None] + np.arange(-1, 2), axis=1).T
    offset = np.clip((after - before) / np.maximum(2 * (2 * peak - before - after), 1e-12), -1, 1)
    return bands.starts_s[best] + offset * (bands.starts_s[1] - bands.starts_s[0])


@lru_cache(maxsize=8)
def _design(tone_bytes: bytes) -> Bands:
    tone_hz = np.frombuffer(tone_bytes)
    count = min(len(tone_hz), _MOST_BANDS)
    members = (tone_hz.argsort().argsort() * count // len(tone_hz))[:, None] == np.arange(count)
    mean_of_tones = members / members.sum(axis=0)
    band_hz, cell_s = tone_hz @ mean_of_tones, 1 / np.ptp(tone_hz)

    apart_hz = band_hz[:, None] - band_hz
    covariance = _DIRECT_POWER + 1 / (1 + 2j * np.pi * apart_hz * _DECAY_CELLS * cell_s)
    powers, vectors = np.linalg.eigh(covariance)
    shapes = vectors[:, -_SHAPES:].conj() * np.sqrt(powers[-_SHAPES:] / (powers[-_SHAPES:] + _FLOOR_POWER))
    starts_s = _STARTS_CELLS * cell_s
    shifted = shapes[:, :, None] * slopes(starts_s, band_hz).T[:, None, :]
    edge_filter = np.linalg.solve(covariance + _FLOOR_POWER * np.eye(count), np.ones(count)).conj()
    return Bands(
        mean_of_tones.astype(np.complex64),
        band_hz,
        float(1 / np.median(np.diff(np.sort(tone_hz)))),
        starts_s,
        shifted.reshape(count, -1).astype(np.complex64),
        edge_filter / edge_filter.sum(),
        vectors[:, :-_SHAPES].conj().astype(np.complex64),
    )
