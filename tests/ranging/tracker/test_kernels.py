"""The tracker's filters against plain NumPy, SciPy and closed forms."""

import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline
from scipy.linalg import block_diag, expm

from tests.ranging.logs import request_times
from widra_sdr.ranging.tracker import kalman
from widra_sdr.ranging.tracker.filters import RunningMean, local_mean, spline, time_shares_s
from widra_sdr.ranging.tracker.first_path import bands_of, first_path
from widra_sdr.ranging.tracker.noise import phase_noise

TONE_HZ = 78_125.0 * np.r_[-122:-1, 2:123]


def uneven_rows():
    rng = np.random.default_rng(0)
    return np.cumsum(rng.uniform(0.002, 0.04, 80)), rng.normal(size=(80, 3)), rng.uniform(0.01, 0.03, 80)


def some_covariance():
    root = np.random.default_rng(1).normal(size=(4, 4))
    return root @ root.T


def test_the_local_mean_is_the_exponentially_weighted_sum():
    time_s, values, weights = uneven_rows()
    window = weights * np.exp(-abs(time_s[:, None] - time_s) / 0.2)
    expected = window @ values / window.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(local_mean(time_s, values, weights, 0.2), expected, atol=1e-12)


def test_a_running_mean_knows_all_the_batches_before():
    time_s, values, weights = uneven_rows()
    running = RunningMean(0.2)
    for rows in (slice(0, 1), slice(1, 30), slice(30, 80)):
        known = slice(rows.stop)
        expected = local_mean(time_s[known], values[known], weights[known], 0.2)[rows]
        np.testing.assert_allclose(running.update(time_s[rows], values[rows], weights[rows]), expected)


@pytest.mark.parametrize("scale_s", [0.01, 0.25])
def test_the_spline_is_scipys_smoothing_spline(scale_s):
    time_s, values, weights_s = uneven_rows()
    expected = make_smoothing_spline(time_s, values[:, 1], weights_s, scale_s**4)(time_s)
    np.testing.assert_allclose(spline(time_s, values, weights_s, scale_s)[:, 1], expected, atol=1e-5)


def test_the_spline_halves_a_wave_at_its_scale_bursts_and_all():
    time_s = request_times(10)
    smooth = spline(time_s, np.sin(time_s / 0.1), time_shares_s(time_s), 0.1)
    np.testing.assert_allclose(smooth[100:-100], np.sin(time_s / 0.1)[100:-100] / 2, atol=2e-3)


@pytest.mark.parametrize("step_s", [3e-4, 0.025, 0.5])
def test_the_dynamics_are_the_matrix_exponential_and_keep_the_ripple_steady(step_s):
    transition, drive = kalman.dynamics(step_s, 0.3, 20.0)
    np.testing.assert_allclose(
        transition, expm(step_s * block_diag([[0, 1], [0, 0]], [[0, 1], [-400, -40]])), atol=1e-12
    )
    steady = np.diag([0, 0, 0.3, 0.3 * 400])
    np.testing.assert_allclose(transition @ steady @ transition.T + drive, steady, atol=1e-9)


def test_the_prediction_is_the_textbooks():
    transition, drive = kalman.dynamics(0.025, 0.3, 20.0)
    mean, covariance = np.arange(4.0), some_covariance()
    kalman.predict(mean, covariance, transition, drive)
    np.testing.assert_allclose(mean, transition @ np.arange(4.0))
    np.testing.assert_allclose(covariance, transition @ some_covariance() @ transition.T + drive)


def test_the_update_is_the_textbooks():
    step_s, wander, depth, noise_rad2 = 0.025, 7.0, 0.5, 0.01
    covariance, gain = np.empty((4, 4)), np.empty(4)
    spread = kalman.observe(some_covariance(), wander, step_s, depth, noise_rad2, covariance, gain)

    prior = some_covariance()
    prior[:2, :2] += wander * np.array([[step_s**2 / 3, step_s / 2], [step_s / 2, 1]])
    reads = np.array([1, 0, 1 / depth, 0])
    assert spread == pytest.approx(reads @ prior @ reads + noise_rad2)
    np.testing.assert_allclose(gain, prior @ reads / spread)
    np.testing.assert_allclose(covariance, prior - np.outer(gain, reads @ prior))


@pytest.mark.parametrize("speed_rad_s", [0, 200])
@pytest.mark.parametrize("noise_rad", [0.003, 0.1])
def test_noise_is_measured_from_wrapped_phases_at_any_speed(speed_rad_s, noise_rad):
    time_s = request_times(30)
    phase_rad = speed_rad_s * time_s + np.random.default_rng(2).normal(0, noise_rad, len(time_s))
    noise = phase_noise(time_s, phase_rad % (np.pi / 2), np.pi / 2, np.zeros(len(time_s)))
    assert np.sqrt(np.median(noise.sure_rad2)) == pytest.approx(noise_rad, rel=0.2)
    assert 0.8 * noise_rad < np.sqrt(np.median(noise.most_rad2)) < 2 * noise_rad


@pytest.mark.parametrize("echo_s", [20e-9, 40e-9])
def test_the_first_path_is_pulled_less_than_the_peak_by_an_echo_too_close_to_resolve(echo_s):
    bands = bands_of(TONE_HZ)
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 24, endpoint=False))[:, None]
    channel = 1 + 0.3 * turns * np.exp(-2j * np.pi * bands.band_hz * echo_s)
    edge_rad = np.angle(first_path(channel.astype(np.complex64), bands).gain)
    assert edge_rad.std() < np.angle(channel.mean(axis=1)).std() / 2
