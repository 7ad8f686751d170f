"""A scenario: everything that decides an emulated run. docs/scenarios.md describes every key."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

from pydantic import Field, model_validator

from widra_sdr.constants import ROLES
from widra_sdr.emulator.motion import build_motion
from widra_sdr.emulator.settings import (
    LONGEST_RUN_S,
    ChannelSettings,
    CsiModelSettings,
    MotionSettings,
    RadioSettings,
    ResponderSettings,
    RoomSettings,
)
from widra_sdr.errors import InputError
from widra_sdr.formats.config import read_toml, validate
from widra_sdr.protocol.body import check_link
from widra_sdr.protocol.link import LinkSettings, StationSettings
from widra_sdr.protocol.schedule import ScheduleSettings, check_schedule
from widra_sdr.ranging.settings import EstimatorSettings
from widra_sdr.settings import Settings


class _EmulatedStation(StationSettings):
    # The flowgraph then works on several exchanges at a time, which is far cheaper than a round for each.
    request_lead_s: float = Field(0.3, ge=0, le=0.5)


class Scenario(Settings):
    """The defaults are the paper's room, at 0.1 m/s, 30 dB and κ = 1000."""

    duration_s: float = Field(30.0, gt=0, le=LONGEST_RUN_S)
    seed: int = Field(1, ge=0, lt=2**63)
    link: LinkSettings = LinkSettings()
    station: _EmulatedStation = _EmulatedStation()
    schedule: ScheduleSettings = ScheduleSettings()
    estimator: EstimatorSettings = EstimatorSettings()
    room: RoomSettings = RoomSettings()
    motion: MotionSettings = MotionSettings()
    channel: ChannelSettings = ChannelSettings()
    initiator: RadioSettings = RadioSettings()
    responder: ResponderSettings = ResponderSettings()
    csi_model: CsiModelSettings = CsiModelSettings()

    @property
    def radios(self) -> tuple[RadioSettings, RadioSettings]:
        """By station number."""
        return self.initiator, self.responder

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        check_link(self.link)
        check_schedule(self.schedule, self.link)
        build_motion(self.motion, self.room, self.seed)
        if self.duration_s < self.schedule.step_s:
            raise InputError(
                f"duration_s is too short to measure a change: make it at least {self.schedule.step_s:g}, "
                "which is one step of the schedule"
            )
        if self.channel.gap_s > self.channel.gap_every_s:
            raise InputError(
                f"channel.gap_s is longer than channel.gap_every_s, which is {self.channel.gap_every_s:g} s. "
                "Shorten the gaps, or space them out"
            )
        for name, radio in zip(ROLES, self.radios, strict=True):
            if radio.self_reception_db is not None and not self.station.host_latency_s:
                raise InputError(
                    f"{name}.self_reception_db needs stations that queue their frames ahead, as on real "
                    "radios. Set station.host_latency_s above 0, for example to 0.005"
                )
        return self


def load_scenario(path: Path | str | None, overrides: Mapping[str, Any] = MappingProxyType({})) -> Scenario:
    """Read a scenario file, or take the defaults, and set the dotted keys in `overrides` over it.

    None restores a key's default. A trajectory's path is made absolute, so the settings rerun from anywhere.
    """
    if path is None:
        return _build({}, overrides, "scenario")
    data = read_toml(path)
    if any(isinstance(section, dict) and "address" in section for section in data.values()):
        raise InputError(f"{path} is a hardware config, for `widra run`. See scenarios/ for scenarios")
    _anchor_trajectory(data, Path(path).parent)
    return _build(data, overrides, str(path))


def _build(data: dict[str, Any], overrides: Mapping[str, Any], source: str) -> Scenario:
    for dotted_key, value in overrides.items():
        *sections, name = dotted_key.split(".")
        table = data
        for section in sections:
            table = table.setdefault(_spelling(table, section), {})
            if not isinstance(table, dict):
                raise InputError(f"{source}: cannot set {dotted_key}, because {section} is not a section")
        table.pop(_spelling(table, name), None)
        if value is not None:
            table[name] = str(value) if isinstance(value, Path) else value
    _anchor_trajectory(data, Path())
    return validate(Scenario, data, source)


def _spelling(table: Mapping[str, Any], name: str) -> str:
    """How this table writes the key `name`: files may use any letter case, and hyphens."""
    return next((key for key in table if key.strip().lower().replace("-", "_") == name.lower()), name)


def _anchor_trajectory(data: dict[str, Any], folder: Path) -> None:
    motion = data.get(_spelling(data, "motion"))
    if isinstance(motion, dict) and isinstance(file := motion.get(key := _spelling(motion, "file")), str):
        motion[key] = file and str((folder / file).absolute())
