import numpy as np
import pmt
import pytest

from widra_sdr.blocks import CsiTrace, Emulator, Trace
from widra_sdr.blocks import emulator as emulator_module
from widra_sdr.blocks.messages import to_pmt
from widra_sdr.emulator.scenario import Scenario
from widra_sdr.errors import InputError
from widra_sdr.protocol.link import LinkSettings


def shown(block, port, *messages):
    """The vector that a Vector Sink would draw after these messages, or the failure."""
    failures = []
    block.on_failure = failures.append
    for message in messages:
        block._inputs[port](message)
    if failures:
        raise failures[0]
    out = np.zeros((8, block.output_signature().sizeof_stream_item(0) // 4), np.float32)
    return out[: block.process([], [out])][1]


def test_a_trace_holds_each_value_until_the_next_over_its_span():
    batches = [np.arange(0.0, 7.0), np.zeros(0), np.arange(7.0, 30.0)]
    rows = [to_pmt({"t1_s": times_s, "cfo_hz": 1e3 * times_s}) for times_s in batches]
    assert np.array_equal(
        shown(Trace("cfo_khz", 25), "rows", *rows), np.floor(29 - np.arange(400)[::-1] / 16)
    )


def test_the_error_counts_the_truth_from_its_first_value():
    rows = [
        to_pmt(
            {
                "t1_s": np.array([time_s]),
                "relative_range_m": np.array([moved_m]),
                "true_range_m": np.array([true_m]),
            }
        )
        for time_s, moved_m, true_m in [(0.0, 0.0, 2.0), (1.0, 0.101, 2.1)]
    ]
    assert shown(Trace("error_mm"), "rows", *rows)[[0, -1]] == pytest.approx([0, 1])


def test_a_csi_trace_puts_each_tone_at_its_frequency():
    tone_hz = np.array([-5e6, 0.0, 5e6])
    csi = np.array([0.1, 1, 10]) * np.exp(1j * np.array([2.0, 2.5, 2.5]))
    pdu = pmt.cons(to_pmt({"csi": csi, "tone_hz": tone_hz}), to_pmt(b"octets"))
    rows = to_pmt({"h4": np.stack([0 * csi, csi]), "tone_hz": tone_hz})
    assert shown(CsiTrace(LinkSettings()), "csi", pdu)[64::64] == pytest.approx([-20, 0, 20], abs=1e-4)
    phases_deg = shown(CsiTrace(LinkSettings(), "phase_deg"), "csi", rows)[64::64]
    assert phases_deg == pytest.approx([np.degrees(-0.5), 0, 0], abs=0.3)


@pytest.mark.parametrize("message", [pmt.intern("text"), to_pmt({"time_s": 1.0})])
def test_a_miswired_display_says_what_it_needs(message):
    with pytest.raises(InputError, match="Sum Phase"):
        shown(Trace("sum_phase_rad"), "rows", message)
    with pytest.raises(InputError, match="frames, symbols or exchanges"):
        shown(CsiTrace(LinkSettings()), "csi", message)


def test_a_real_time_emulator_waits_for_the_wall_clock_and_does_not_race_after_a_hold_up(monkeypatch):
    class Clock:
        now_s = 100.0

        def monotonic(self):
            return self.now_s

        def sleep(self, duration_s):
            self.now_s += duration_s

    monkeypatch.setattr(emulator_module, "time", clock := Clock())
    block = Emulator(Scenario(), real_time=True)
    block._wait_for(2.0)
    assert clock.now_s == 102
    clock.sleep(30)
    block._wait_for(2.1)
    block._wait_for(3.1)
    assert clock.now_s == pytest.approx(132.75)
