"""What a run's summary says about whichever blocks a flowgraph holds."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from widra_sdr.blocks import Emulator, FrameReceiver, Initiator, Responder
from widra_sdr.testbed.loopback import scenario_warnings

_RECEIVER_FAILURES = ("bad L-SIG", "bad HE-SIG-A", "truncated", "bad FCS")
_RETUNED = "Settings were changed during the run. settings.toml holds those that it started with."


def air_facts(emulator: Emulator) -> dict[str, Any]:
    notes = scenario_warnings(emulator.scenario) + [_RETUNED] * emulator.retuned
    facts: dict[str, Any] = {"source": "loopback", "losses": emulator.air.dropped, "notes": notes}
    if gaps_s := emulator.air.turnarounds_s:
        facts["turnaround_s"] = {"least": min(gaps_s), "mean": fmean(gaps_s), "most": max(gaps_s)}
    return facts


def with_station_facts(
    facts: dict[str, Any], protocols: Sequence[Initiator | Responder], receivers: Sequence[FrameReceiver]
) -> dict[str, Any]:
    """The first protocol block is the one whose exchanges make the log."""
    losses = Counter(facts.get("losses", {}))
    for block in receivers:
        losses += Counter({reason: block.receiver.counts[reason] for reason in _RECEIVER_FAILURES})
    for each in protocols:
        losses += Counter({f"ignored: {reason}": count for reason, count in each.station.ignored.items()})
    return facts | {
        "losses": dict(losses),
        "exchanges_lost": dict(protocols[0].station.losses),
        "self_reception": {each.name(): each.station.echo.in_use for each in protocols},
    }
