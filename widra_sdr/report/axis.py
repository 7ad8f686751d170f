"""An axis: its limits, its round-numbered ticks, and where a value falls along it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from widra_sdr.arrays import Floats

_MOST_STEPS = 6


@dataclass(frozen=True)
class Axis:
    """`low` and `high` are exponents of ten on a logarithmic axis."""

    low: float
    high: float
    log: bool

    @classmethod
    def spanning(cls, values: ArrayLike, log: bool, margin: float) -> Self:
        """An axis that holds every value it can show, with `margin` of their span to spare at each end."""
        scaled = _scaled(values, log)
        scaled = scaled[np.isfinite(scaled)]
        low, high = (float(scaled.min()), float(scaled.max())) if len(scaled) else (0.0, 1.0)
        if high - low <= 1e-12 * max(abs(low), abs(high), 1e-100):
            spare = 0.5 if log else abs(low) / 100 or 1.0
        else:
            spare = margin * (high - low)
        return cls(low - spare, high + spare, log)

    def fraction(self, values: ArrayLike) -> Floats:
        """0 at the low end and 1 at the high; NaN for what cannot be shown."""
        fractions = (_scaled(values, self.log) - self.low) / (self.high - self.low)
        return np.where(np.isfinite(fractions), fractions, np.nan)

    def ticks(self) -> list[tuple[float, str]]:
        """Each tick's fraction and label."""
        even = not self.log or self.high - self.low < 0.8
        ends = (10**self.low, 10**self.high) if self.log and even else (self.low, self.high)
        values = _even_ticks(*ends) if even else self._log_ticks()
        labels = _aligned_labels(values) if even else [_label(value) for value in values]
        return list(zip(self.fraction(values).tolist(), labels, strict=True))

    def _log_ticks(self) -> list[float]:
        span = self.high - self.low
        multiples = (1, 2, 5) if span < 2.3 else (1,)
        decades = range(math.floor(self.low), math.floor(self.high) + 1, math.ceil(span / (_MOST_STEPS + 1)))
        values = [multiple * 10.0**decade for decade in decades for multiple in multiples]
        return [value for value in values if self.low - 1e-9 <= math.log10(value) <= self.high + 1e-9]


def _scaled(values: ArrayLike, log: bool) -> Floats:
    floats = np.atleast_1d(np.asarray(values, np.float64))
    with np.errstate(all="ignore"):
        # Nothing measured is this large, and it would overflow the ticks.
        floats = np.where(abs(floats) < 1e100, floats, np.nan)
        return np.log10(floats) if log else floats


def _even_ticks(low: float, high: float) -> list[float]:
    least = (high - low) / (_MOST_STEPS + 0.5)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(multiple * decade for multiple in (1, 2, 5, 10) if multiple * decade >= least)
    return [n * step for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _aligned_labels(values: list[float]) -> list[str]:
    """All with the decimals that the step needs."""
    step = values[1] - values[0] if len(values) > 1 else 1.0
    if not 1e-6 < step < 1e6:
        return [_label(value) for value in values]
    decimals = max(0, -math.floor(math.log10(step) + 1e-3))
    return [f"{value:z.{decimals}f}".replace("-", "−") for value in values]


def _label(value: float) -> str:
    text = f"{value:.13e}" if abs(value) >= 1e6 else f"{value:z.14g}"
    mantissa, _, exponent = text.partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if exponent else mantissa
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")
