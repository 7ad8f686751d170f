import numpy as np
import pytest

from widra_sdr.studies.confidence import pool_mean, pool_rms


def test_the_interval_of_a_mean_is_students():
    assert pool_mean([1, 2, np.nan, 3]) == pytest.approx(
        (2, 2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5, 3), rel=1e-3
    )


@pytest.mark.parametrize("seeds", [3, 10])
def test_the_interval_of_an_rms_holds_the_truth_nineteen_times_in_twenty(seeds):
    errors = np.sqrt(np.random.default_rng(0).chisquare(8, (2000, seeds)) / 8)
    held = [pooled.low < 1 < pooled.high for pooled in map(pool_rms, errors)]
    assert np.mean(held) == pytest.approx(0.95, abs=0.02)


def test_too_few_seeds_give_no_interval():
    np.testing.assert_array_equal(pool_rms([2.0]), [2, np.nan, np.nan, 1])
    np.testing.assert_array_equal(pool_rms([]), [np.nan, np.nan, np.nan, 0])
    assert pool_rms([0.0, 0.0]) == (0, 0, 0, 2)
