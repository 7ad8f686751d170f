"""Errors against the truth. Nothing is compared across a segment's boundary, where range is not measured."""

import numpy as np

from widra_sdr.arrays import Floats
from widra_sdr.errors import InputError
from widra_sdr.ranging.log import RangeTrack

_LAGS_S = (1, 5, 20)


def rms(values: Floats) -> float:
    """The root mean square, or NaN of no values."""
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else float("nan")


def step_errors_m(track: RangeTrack, range_m: Floats) -> Floats:
    """The error in the change of `range_m`, one of the track's columns, from each exchange to the next."""
    errors_m = np.diff(_error_m(track, range_m))[np.diff(track.segment) == 0]
    return errors_m[np.isfinite(errors_m)]


def lag_errors_m(track: RangeTrack, range_m: Floats, lag_s: float) -> Floats:
    """The error in the change of `range_m`, from each exchange to the one nearest `lag_s` later.

    An exchange counts only if there is one that late, to within a tenth of the lag and at most 50 ms.
    """
    time_s, target_s = track.t1_s, track.t1_s + lag_s
    after = np.minimum(np.searchsorted(time_s, target_s), len(track) - 1)
    before = np.maximum(after - 1, 0)
    later = np.where(target_s - time_s[before] < time_s[after] - target_s, before, after)
    paired = (np.abs(time_s[later] - target_s) <= min(lag_s / 10, 0.05)) & (
        track.segment[later] == track.segment
    )
    error_m = _error_m(track, range_m)
    errors_m = (error_m[later] - error_m)[paired]
    return errors_m[np.isfinite(errors_m)]


def score(track: RangeTrack) -> dict[str, float]:
    """Every figure of merit that the track allows, in metres; none without `true_range_m`.

    Rows whose truth is NaN are left out, and so is any figure that the track is too short for.
    """
    if track.true_range_m is None or not len(track):
        return {}
    error_m = _error_m(track, track.relative_range_m)
    known = np.isfinite(error_m)
    _, firsts, segments = np.unique(track.segment[known], return_index=True, return_inverse=True)
    drift_m = error_m[known] - error_m[known][firsts][segments]
    figures = {
        "differential_rmse_m": rms(step_errors_m(track, track.relative_range_m)),
        "relative_rmse_m": rms(drift_m),
        "relative_max_error_m": float(np.abs(drift_m).max()) if len(drift_m) else np.nan,
    }
    for lag_s in _LAGS_S:
        figures[f"relative_rmse_after_{lag_s}s_m"] = rms(lag_errors_m(track, track.relative_range_m, lag_s))
    if track.ftm_range_m is not None:
        figures["ftm_differential_rmse_m"] = rms(step_errors_m(track, track.ftm_range_m))
    for name, range_m in (("ftm", track.ftm_range_m), ("absolute", track.absolute_range_m)):
        if range_m is not None:
            error_m = _error_m(track, range_m)
            figures[f"{name}_rmse_m"] = rms(error_m[np.isfinite(error_m)])
    return {name: value for name, value in figures.items() if np.isfinite(value)}


def _error_m(track: RangeTrack, range_m: Floats) -> Floats:
    if track.true_range_m is None:
        raise InputError("errors need the true range; give the log a true_range_m column")
    return range_m - track.true_range_m
