import numpy as np
import pytest

from widra_sdr.errors import InputError
from widra_sdr.protocol.link import LinkSettings
from widra_sdr.protocol.schedule import Schedule, ScheduleSettings

LINK = LinkSettings()


def test_the_default_is_the_papers_schedule():
    cycles_s = (
        Schedule(ScheduleSettings(), LINK, 1).times_s(30).reshape(60, 24) - 0.5 * np.arange(60)[:, None]
    )
    np.testing.assert_allclose(cycles_s[:, 5:] - 0.025 * np.arange(1, 20), 0, atol=1e-12)
    jitter_s = cycles_s[:, :5] - 300e-6 * np.arange(5) - 100e-6
    assert 95e-6 < np.abs(jitter_s).max() <= 100.01e-6
    assert np.diff(cycles_s[:, :5]).min() >= 231.99e-6


def test_one_request_is_where_the_whole_list_has_it():
    schedule = Schedule(ScheduleSettings(step_jitter_s=0.005), LINK, 7)
    assert [schedule.time_s(seq) for seq in range(96)] == schedule.times_s(2).tolist()


def test_the_seed_decides_the_jitter():
    first, again, other = (Schedule(ScheduleSettings(), LINK, seed).times_s(1).tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_a_slower_clock_stretches_the_burst_but_not_the_steps():
    fast_s = Schedule(ScheduleSettings(), LINK, 1).times_s(0.5)
    slow_s = Schedule(ScheduleSettings(), LinkSettings(sample_rate_hz=2e6), 1).times_s(0.5)
    np.testing.assert_allclose(slow_s, [*(10 * fast_s[:5]), *fast_s[5:]], rtol=0, atol=1e-12)


def test_a_burst_with_no_room_for_jitter_still_fits():
    times_s = Schedule(ScheduleSettings(burst_exchanges=20, burst_spacing_s=232e-6), LINK, 1).times_s(0.5)
    assert np.diff(times_s).min() >= 231.94e-6


@pytest.mark.parametrize("key", ["burst_spacing_s", "step_s"])
def test_a_schedule_too_tight_for_its_frames_is_refused_naming_the_key(key):
    with pytest.raises(InputError, match=f"schedule.{key}"):
        Schedule(ScheduleSettings(**{key: 200e-6}), LINK, 1)
