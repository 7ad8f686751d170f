"""Absolute range, and `widra calibrate`."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.tracker_cases import ESTIMATORS, KAPPA, SPEED, calibrated, emulated
from tests.formats.logs import save_csv, save_run
from tests.ranging.logs import C, closed_form_log, request_times, without
from widra_sdr.cli.main import app
from widra_sdr.errors import InputError
from widra_sdr.ranging.metrics import rms
from widra_sdr.ranging.pipeline import estimate_range
from widra_sdr.ranging.settings import EstimatorSettings

OFFSET_M = 12.5


def delayed(speed_m_s, duration_s=8, jitter_m=0.2):
    """From 2 m, on radios whose delays add `OFFSET_M` to FTM."""
    log = closed_form_log(request_times(duration_s), lambda t: 2 + speed_m_s * t, noise_rad=0.01)
    extra_m = OFFSET_M + np.random.default_rng(1).normal(0, jitter_m, len(log))
    return replace(log, t2_s=log.t2_s + 2 * extra_m / C)


@pytest.fixture
def calibrate(tmp_path):
    def run(log, *options):
        path = save_csv(tmp_path / "log.csv", log) if log.h2 is None else save_run(tmp_path / "run", log)
        arguments = ["calibrate", str(path), *map(str, options)]
        output = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
        return EstimatorSettings(**tomllib.loads(output)["estimator"])

    return run


@pytest.mark.parametrize("name", ["tracker", "live"])
def test_fusion_averages_ftms_noise_away_and_ignores_wild_timestamps(name):
    log = delayed(0.1)
    log.t2_s[100::50] += 30.5e-6
    error_m = (
        ESTIMATORS[name](log).absolute_range_m - (OFFSET_M - calibrated().range_offset_m) - log.true_range_m
    )
    assert rms(error_m[log.t1_s > 6]) < 0.03


@pytest.mark.parametrize(("speed_m_s", "option"), [(0, "--cable"), (0.1, "--start")])
def test_calibration_prints_settings_that_take_the_delays_out_of_another_run(calibrate, speed_m_s, option):
    settings = calibrate(delayed(speed_m_s), option, 2)
    assert settings.range_offset_m == pytest.approx(OFFSET_M, abs=0.03)
    log = delayed(-0.15, 4, jitter_m=0)
    assert rms(estimate_range(log, settings).absolute_range_m - log.true_range_m) < 0.03


def test_a_cable_shows_half_of_the_emulated_return_delay(calibrate):
    (log,) = emulated({"channel.cable_m": 3.0, "channel.return_delay_s": 40e-9, "duration_s": 4.0}, [1])
    assert calibrate(log, "--cable", 3).range_offset_m == pytest.approx(C * 20e-9, abs=0.005)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ({"channel.cable_m": 2.0}, ["--cable", 2]),
        ({"motion.start_x_m": 1.2, "motion.start_y_m": 1.6}, ["--start", 2]),
    ],
    ids=["cable", "movement"],
)
def test_calibrated_curvature_takes_multipaths_bias_out_through_drooping_filters(calibrate, case, options):
    def drooping(overrides, seeds):
        logs = emulated({KAPPA: 30.0, SPEED: 0.15, "duration_s": 12.0, **overrides}, seeds)
        droop = (1 - 0.3 * (logs[0].tone_hz / 1e7) ** 2).astype(np.float32)
        return [replace(log, h2=log.h2 * droop, h4=log.h4 * droop) for log in logs]

    def error_m(settings):
        return rms(
            np.array(
                [estimate_range(log, settings).absolute_range_m[-1] - log.true_range_m[-1] for log in logs]
            )
        )

    settings, logs = calibrate(drooping(case, [9])[0], *options), drooping({}, range(1, 7))
    assert settings.band_curvature_db < -1
    assert error_m(settings) < error_m(settings.model_copy(update={"band_curvature_db": None})) / 2


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (delayed(0), [], "either --cable or --start"),
        (delayed(0), ["--cable", 2, "--start", 2], "either --cable or --start"),
        (delayed(0), ["--cable", -1], "must be from 0"),
        (delayed(0), ["--cable", "nan"], "must be from 0"),
        (delayed(0), ["--start", 2], "Move at least 0.25 m"),
        (without(delayed(0.1), 3, 4.5), ["--start", 2], "has a break"),
        (replace(delayed(0), t2_s=None, t3_s=None), ["--cable", 2], "t2_s and t3_s"),
    ],
)
def test_calibration_refuses_what_it_cannot_use(calibrate, log, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(log, *options)


def test_calibration_refuses_a_movement_that_the_tracker_lost(calibrate):
    log = delayed(0.1, 20)
    noise_rad = np.random.default_rng(0).uniform(-np.pi, np.pi, len(log)) * (log.t1_s > 6)
    with pytest.raises(InputError, match="lost the movement"):
        calibrate(
            replace(log, psi2_rad=log.psi2_rad + noise_rad, psi4_rad=log.psi4_rad + noise_rad), "--start", 2
        )
