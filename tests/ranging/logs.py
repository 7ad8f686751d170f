"""Exchange logs from the closed form of the signal model, independent of the emulator."""

import numpy as np

from widra_sdr.ranging.log import ExchangeLog
from widra_sdr.ranging.pipeline import estimate_range
from widra_sdr.ranging.settings import EstimatorSettings

C = 299_792_458.0
CARRIER_HZ = 5.2e9
PLAIN = EstimatorSettings(method="plain")
ROBUST = EstimatorSettings(method="robust")


def request_times(duration_s, burst=5, spacing_s=300e-6, jitter_s=60e-6, seed=0):
    rng = np.random.default_rng(seed)
    cycles = []
    for start_s in np.arange(0, duration_s, 0.5):
        burst_s = jitter_s + spacing_s * np.arange(burst) + rng.uniform(-jitter_s, jitter_s, burst)
        cycles.append(start_s + np.append(burst_s, 0.025 * np.arange(1, 20)))
    return np.concatenate(cycles)


def true_cfo_hz(time_s, ppm=5.0, drift_ppm=1.0):
    return CARRIER_HZ * 1e-6 * (ppm + drift_ppm * np.sin(0.05 * np.pi * time_s))


def closed_form_log(
    t1_s,
    range_m=lambda t: 2 + 0 * t,
    ppm=5.0,
    drift_ppm=1.0,
    trim_hz=0.0,
    turnaround_s=116e-6,
    noise_rad=0.0,
    cfo_error_hz=5e3,
    states=2,
    seed=0,
):
    """`trim_hz` moves the responder's carrier apart from its clock."""
    rng = np.random.default_rng(seed)

    def gained_s(time_s):
        return 1e-6 * (ppm * time_s + drift_ppm * (1 - np.cos(0.05 * np.pi * time_s)) / (0.05 * np.pi))

    def phase_rad(time_s, sign):
        beat = CARRIER_HZ * gained_s(time_s) + trim_hz * time_s + 0.37
        cycles = sign * beat - CARRIER_HZ * flight_s + rng.integers(states, size=len(t1_s)) / states
        return np.angle(np.exp(2j * np.pi * cycles)) + noise_rad * rng.normal(size=len(t1_s))

    flight_s = range_m(t1_s) / C
    heard_s = t1_s + flight_s
    answered_s = heard_s + turnaround_s
    return ExchangeLog(
        t1_s=t1_s,
        t2_s=7 + heard_s + gained_s(heard_s),
        t3_s=7 + answered_s + gained_s(answered_s),
        t4_s=answered_s + flight_s,
        psi2_rad=phase_rad(heard_s, -1),
        psi4_rad=phase_rad(answered_s + flight_s, +1),
        cfo_hz=true_cfo_hz(t1_s, ppm, drift_ppm) + trim_hz + cfo_error_hz * rng.uniform(-1, 1, len(t1_s)),
        carrier_hz=np.full(len(t1_s), CARRIER_HZ),
        phase_states=np.full(len(t1_s), states),
        true_range_m=range_m(t1_s),
    )


def worst_error_m(log, settings=PLAIN):
    moved_m = log.true_range_m - log.true_range_m[0]
    return np.abs(estimate_range(log, settings).relative_range_m - moved_m).max()


def without(log, start_s, stop_s):
    return log[(log.t1_s < start_s) | (log.t1_s >= stop_s)]
