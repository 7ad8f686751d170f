"""The measurements a station still owes its peer."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from widra_sdr.protocol.body import MAX_AGE, Record


@dataclass
class _Entry:
    record: Record
    carried_by: list[int] = field(default_factory=list)


class Backlog:
    """Repeats each record until a frame that carried it is known to have arrived."""

    def __init__(self) -> None:
        self._entries: dict[int, _Entry] = {}

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def numbers(self) -> Iterable[int]:
        """The exchanges whose records are waiting."""
        return self._entries.keys()

    def add(self, seq: int, record: Record) -> None:
        self._entries[seq] = _Entry(record)

    def load(self, frame_seq: int, room: int) -> dict[int, Record]:
        """The records for one frame: those never sent, then those sent longest ago."""
        self._entries = {seq: entry for seq, entry in self._entries.items() if frame_seq - seq <= MAX_AGE}
        chosen = sorted(self._entries, key=lambda seq: (self._entries[seq].carried_by[-1:], seq))[:room]
        for seq in chosen:
            self._entries[seq].carried_by.append(frame_seq)
        return {seq: self._entries[seq].record for seq in chosen}

    def acknowledge(self, frames: frozenset[int]) -> None:
        """Retire what these frames carried."""
        self._entries = {
            seq: entry for seq, entry in self._entries.items() if frames.isdisjoint(entry.carried_by)
        }
