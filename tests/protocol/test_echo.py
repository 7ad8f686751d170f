import numpy as np
import pytest

from widra_sdr.protocol.echo import Echo
from widra_sdr.protocol.link import LinkSettings, StationSettings
from widra_sdr.protocol.reception import Reception


def changes(delays_us):
    """For each echo, whether it changes the reference; None where it is passed over."""
    echo, results = Echo(LinkSettings(), StationSettings()), []
    for seq, delay_us in enumerate(delays_us):
        frame = Reception(b"", seq + delay_us * 1e-6, 0.0, 1.0, 0.0, 30.0, np.ones(2), np.ones(2))
        echo.expect(seq, seq)
        results.append(None if echo.is_stray(seq, frame) else echo.hear(seq, frame))
    return results, echo.delay_s * 1e6


def test_one_frame_that_left_late_does_not_move_the_loop_delay():
    assert changes([5, 5, 900, 5, 900, 5]) == ([True, False, None, False, None, False], pytest.approx(5))


def test_two_echoes_at_a_new_delay_are_a_jump():
    assert changes([5, 5, 900, 900, 900]) == ([True, False, None, True, False], pytest.approx(900))
