"""Estimates range from files, and leaves the same report as a live run."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from widra_sdr.formats.config import dump_toml
from widra_sdr.formats.csi_file import HALVES, Csi
from widra_sdr.formats.destination import Destination, check_destination, make_destination
from widra_sdr.formats.exchange_log import LoadedLog
from widra_sdr.formats.range_table import range_writer
from widra_sdr.formats.run_folder import SETTINGS, RunWriter, replace_text, writing
from widra_sdr.formats.sources import load_runs, open_runs, stored_settings
from widra_sdr.ranging.log import RangeTrack
from widra_sdr.ranging.pipeline import cfo_notes, estimate_range
from widra_sdr.report.digest import Digest
from widra_sdr.report.run_report import write_report


def estimate_files(
    paths: Sequence[Path],
    *,
    method: str | None,
    config: Path | None,
    truth: Path | None,
    out: Path | None,
    overwrite: bool,
) -> tuple[dict[str, Any], Destination]:
    """The summary, and where it was written. Nothing is written unless the estimate succeeds."""
    runs = open_runs(paths)
    settings = stored_settings(runs, config)
    if method is not None:
        settings = settings.updated({"estimator": {"method": method}}, "--method")
    check_destination(out, overwrite, [*(run.log_path for run in runs), *filter(None, (config, truth))])

    # The paper's methods use no CSI, which can be a hundred times the size of the log.
    loaded = load_runs(runs, truth, with_csi=settings.estimator.method not in ("plain", "robust"))
    csi = _csi_of(loaded) or runs[0].csi(if_cheap=True)
    track = estimate_range(loaded.log, settings.for_estimator())

    destination = make_destination(out, overwrite)
    settings_toml = dump_toml(settings)
    _write_tables(destination, loaded, track, settings_toml, joined=len(runs) > 1)
    facts: dict[str, Any] = {"source": "log", "notes": [*loaded.notes, *_track_notes(track)]}
    facts["inputs"] = [*paths, *filter(None, [truth])]
    if loaded.origin_s:
        facts["time_origin_s"] = loaded.origin_s
    digest = Digest([track], [loaded.log])
    return write_report(
        destination.summary, destination.report, digest, facts, csi, settings_toml
    ), destination


def _track_notes(track: RangeTrack) -> list[str]:
    """What a user must be told about the limits of an estimate."""
    notes = cfo_notes(track)
    if track.segment[-1] != track.segment[0]:
        notes.append(
            "Range holds its value between segments, which start at a change of carrier, a gap of over "
            "a second or a mark in the log. Any movement there is not measured."
        )
    return notes


def _write_tables(
    destination: Destination, loaded: LoadedLog, track: RangeTrack, settings_toml: str, joined: bool
) -> None:
    """A joined log exists nowhere else, so a folder keeps it too."""
    if destination.folder and joined:
        with closing(RunWriter(destination.folder, settings_toml, loaded.origins_s)) as run:
            run.add_exchanges(loaded.log)
            run.add_ranges(track)
        return
    with writing(destination.ranges), closing(range_writer(destination.ranges, loaded.origin_s)) as table:
        table.add(track.columns())
    if destination.folder:
        replace_text(destination.folder / SETTINGS, settings_toml)


def _csi_of(loaded: LoadedLog) -> Csi | None:
    halves = {name: half for name, half in loaded.log.columns().items() if name in HALVES}
    return None if loaded.log.tone_hz is None else Csi(halves, loaded.log.tone_hz)
