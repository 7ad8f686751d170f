"""Everything that an estimate reads: one or two runs, their settings, and perhaps a truth file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from widra_sdr.errors import InputError
from widra_sdr.formats.config import dump_toml, read_toml, validate
from widra_sdr.formats.exchange_log import LoadedLog
from widra_sdr.formats.join import join_stations
from widra_sdr.formats.stored_run import StoredRun, open_run
from widra_sdr.formats.truth import with_truth
from widra_sdr.protocol.link import LinkSettings
from widra_sdr.ranging.settings import EstimatorSettings
from widra_sdr.settings import Settings


class LogSettings(Settings):
    """The sections of a scenario or hardware config that bear on estimating from its log."""

    link: LinkSettings = LinkSettings()
    estimator: EstimatorSettings = EstimatorSettings()

    def for_estimator(self) -> EstimatorSettings:
        """With the limits scaled to the link's clock."""
        return self.estimator.scaled(self.link.slowdown)

    def as_toml(self) -> str:
        """Of the link only the sample clock is used. The carrier and N are the log's own."""
        unused = LinkSettings.model_fields.keys() - {"bandwidth_mhz", "sample_rate_hz"}
        return dump_toml(self, exclude={"link": unused if self.link.slowdown > 1 else True})

    def updated(self, changes: Mapping[str, Any], source: str) -> "LogSettings":
        """With the keys that `changes` gives, and the rest as they were."""
        given = validate(LogSettings, changes, source).model_dump(exclude_unset=True)
        kept = self.model_dump(exclude_unset=True)
        merged = {name: kept.get(name, {}) | given.get(name, {}) for name in kept | given}
        return validate(LogSettings, merged, source)


def open_runs(paths: Sequence[Path]) -> list[StoredRun]:
    """One log or run folder, or the two stations' folders of one run."""
    if not 1 <= len(paths) <= 2:
        raise InputError("give one log or run folder, or the two stations' folders of one run")
    return [open_run(path) for path in paths]


def load_runs(runs: Sequence[StoredRun], truth: Path | None = None, with_csi: bool = True) -> LoadedLog:
    """One log from them all."""
    loaded = runs[0].load(with_csi) if len(runs) == 1 else join_stations(*(run.load() for run in runs))
    return with_truth(loaded, truth) if truth else loaded


def stored_settings(runs: Sequence[StoredRun], config: Path | None = None) -> LogSettings:
    """The settings kept with the first run that has any, under those that `config` gives."""
    stored = next(filter(None, (run.settings_path() for run in runs)), None)
    settings = LogSettings()
    for path in filter(None, (stored, config)):
        # A config's other sections are for other commands.
        sections = {
            key: part for key, part in read_toml(path).items() if key.lower() in LogSettings.model_fields
        }
        if path is config and not sections:
            raise InputError(f"{path} has no [estimator] or [link] section")
        settings = settings.updated(sections, str(path))
    return settings
