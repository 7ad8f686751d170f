from dataclasses import replace

import numpy as np
import pytest

from widra_sdr.ranging.log import RangeTrack
from widra_sdr.ranging.metrics import lag_errors_m, score

TIME_S = np.arange(0, 30, 0.025)


def track_with(error_m):
    true_m = 3 + np.sin(TIME_S)
    range_m = true_m - 3 + error_m
    return RangeTrack(
        t1_s=TIME_S,
        relative_range_m=range_m,
        differential_range_m=np.diff(range_m, prepend=0),
        segment=np.zeros(len(TIME_S), int),
        true_range_m=true_m,
    )


def test_a_steady_drift_scores_its_rate_times_each_lag():
    assert score(track_with(1e-3 * TIME_S)) == pytest.approx(
        {
            "differential_rmse_m": 25e-6,
            "relative_rmse_m": 30e-3 / np.sqrt(3),
            "relative_max_error_m": 30e-3,
            "relative_rmse_after_1s_m": 1e-3,
            "relative_rmse_after_5s_m": 5e-3,
            "relative_rmse_after_20s_m": 20e-3,
        },
        rel=2e-3,
    )


def test_a_fixed_delay_counts_in_ftm_range_but_not_in_its_changes():
    track = track_with(0)
    figures = score(replace(track, ftm_range_m=track.true_range_m + 0.15))
    assert figures["ftm_rmse_m"] == pytest.approx(0.15)
    assert figures["ftm_differential_rmse_m"] < 1e-12


def test_nothing_is_compared_across_a_segment_boundary():
    later = TIME_S >= 15
    figures = score(replace(track_with(0.5 * later), segment=later.astype(int)))
    assert max(figures.values()) < 1e-12
    assert "relative_rmse_after_20s_m" not in figures


def test_a_lag_that_falls_in_a_gap_is_not_paired_with_another():
    track = track_with(1e-3 * TIME_S)[(TIME_S < 10) | (TIME_S > 10.9)]
    np.testing.assert_allclose(lag_errors_m(track, track.relative_range_m, 1.0), 1e-3, rtol=0.051)


def test_only_rows_with_truth_are_scored():
    track = track_with(1.0 * (TIME_S < 2))
    track.true_range_m[TIME_S < 2] = np.nan
    assert max(score(track).values()) < 1e-12
    assert score(replace(track, true_range_m=None)) == {}
    assert score(track[TIME_S < 2]) == {}
