"""Random numbers that depend only on a seed, a name and an index.

No draw disturbs another, so one impairment can change while the rest of a run stays as it was, and the
sample-level and CSI-level models can ask for the same draw in any order.
"""

import hashlib
from typing import Any, overload

import numpy as np

from widra_sdr.arrays import Floats, Ints

_MASK = 2**64 - 1


class Draws:
    """An endless sequence, uniform in [0, 1), that can be read anywhere (SplitMix64)."""

    def __init__(self, seed: int, name: str) -> None:
        self.key = int.from_bytes(hashlib.shake_128(f"{seed} {name}".encode()).digest(8), "little")

    @overload
    def __getitem__(self, index: int | np.int64) -> float: ...
    @overload
    def __getitem__(self, index: Ints) -> Floats: ...
    def __getitem__(self, index: Any) -> Any:
        bits: Any = index.astype(np.uint64) if isinstance(index, np.ndarray) else int(index)
        bits = (bits * 0x9E3779B97F4A7C15 + self.key) & _MASK
        bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
        bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & _MASK
        return ((bits ^ (bits >> 31)) >> 11) / 2**53
