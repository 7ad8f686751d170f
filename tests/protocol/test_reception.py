import numpy as np
import pytest

from widra_sdr.protocol.reception import measure


def test_time_and_phase_move_together_onto_the_strongest_path():
    tone_hz, delay_s, cfo_hz = 78125.0 * np.arange(-122, 123), 40e-9, 200e3
    csi = 0.5 * np.exp(1j * (0.3 - 2 * np.pi * tone_hz * delay_s))
    frame = measure(b"", 2.0, cfo_hz, 30.0, csi, tone_hz, "fast")
    assert frame.time_s == pytest.approx(2.0 + delay_s, abs=1e-12)
    assert frame.phase_rad == pytest.approx(0.3 + 2 * np.pi * cfo_hz * delay_s, abs=1e-5)
    np.testing.assert_allclose(frame.csi_shape, 0.5, atol=1e-4)
