"""`widra loopback` as a user runs it: start-up, flowgraph and report."""

import tempfile

from benchmarks.table import Cost, Row, command_cost


def measure() -> list[Row]:
    _loopback("--duration", 1, "--bandwidth", 80)  # compiles whatever has not been
    help_s = min(command_cost("--help").wall_s for _ in range(3))
    start_up, paper = _loopback("--duration", 0.1), _loopback()
    long, wide = _loopback("--duration", 300), _loopback("--bandwidth", 80)
    speed, growth = 30 / paper.wall_s, long.peak_mb / paper.peak_mb
    return [
        Row("widra --help", f"{help_s:.2f} s"),
        Row("Loopback: start-up and report", f"{start_up.wall_s:.1f} s"),
        Row("Loopback of 30 s, against real time", f"{speed:.1f} times faster", "5 times", speed >= 5),
        Row("  its peak memory", f"{paper.peak_mb:.0f} MB", "under 500 MB", paper.peak_mb < 500),
        Row("  at ten times the length", _against(long, paper), "about the same memory", growth < 1.25),
        Row("  at 80 MHz", _against(wide, paper)),
    ]


def _loopback(*options: object) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return command_cost("loopback", "--out", folder, *options)


def _against(cost: Cost, base: Cost) -> str:
    return (
        f"{cost.wall_s / base.wall_s:.1f} times the time, {cost.peak_mb / base.peak_mb:.2f} times the memory"
    )
