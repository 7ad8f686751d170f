"""`widra calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from widra_sdr.errors import InputError


def calibrate(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG", help="An exchange log or run folder, or both stations' folders."),
    ],
    cable: Annotated[
        float | None,
        typer.Option(metavar="M", help="The run was over a cable: its length over its velocity factor."),
    ] = None,
    start: Annotated[
        float | None,
        typer.Option(metavar="M", help="The antennas were this far apart at first, and then one moved."),
    ] = None,
) -> None:
    """Measure the radios' fixed delays, and print the settings that take them out of absolute range."""
    from widra_sdr.formats.sources import load_runs, open_runs, stored_settings
    from widra_sdr.ranging.absolute import calibrate_by_cable, calibrate_by_movement
    from widra_sdr.ranging.pipeline import estimate_range

    length_m = start if cable is None else cable
    if length_m is None or None not in (cable, start):
        raise InputError("give either --cable or --start, in metres")
    runs = open_runs(logs)
    settings = stored_settings(runs, None).for_estimator().model_copy(update={"method": "tracker"})
    method = calibrate_by_movement if cable is None else calibrate_by_cable
    log = load_runs(runs, None).log
    offset_m, curvature_db, scatter_m = method(log, estimate_range(log, settings), length_m)
    print("[estimator]")
    print(f"range_offset_m = {offset_m:.4f}  # the fifths of the run scatter by {scatter_m:.4f} m")
    if curvature_db is not None:
        print(f"band_curvature_db = {curvature_db:.5f}")
