import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from widra_sdr.report.axis import Axis
from widra_sdr.report.chart import Chart, Series
from widra_sdr.report.drawing import SIZE, draw
from widra_sdr.report.page import Code, Folded, Links, Listing, Notice, Section, Stats, render_page
from widra_sdr.report.thinning import BUCKETS, Trace, extremes, merged_spans


def path_of(chart, kind):
    return next(path for classes, path in draw(chart).paths if classes.split()[0] == kind)


def test_all_text_stays_text():
    text = '"><b>{{7*7}} & $x$'
    chart = Chart(text, text, text, [Series(text, [0, 1], [0, 1])], text, marks=[0.5], marks_label=text)
    blocks = [
        text,
        chart,
        Stats([(text, text)]),
        Notice(text),
        Listing(text, [text], [[text]]),
        Code(text, text),
    ]
    page = render_page(
        text, text, [Section(text, [*blocks, Folded(text, text), Links([(text, text, text)])])]
    )
    assert "<b>{{" not in page
    assert page.count("&#34;&gt;&lt;b&gt;{{7*7}} &amp; $x$") == 25


def test_points_fall_where_the_axes_say_and_a_nan_breaks_the_line():
    series = Series("", [0, 1, 2, 4], [1, 10, np.nan, 100])
    chart = Chart("", "", "", [series], log_y=True, x_limits=(0, 4), y_limits=(1, 100))
    assert path_of(chart, "line") == f"M0 {SIZE}h0L{SIZE // 4} {SIZE // 2}M{SIZE} 0h0"
    assert draw(chart).y_ticks[3] == (0.5, "10")


def test_an_interval_that_reaches_zero_runs_off_a_logarithmic_axis():
    series = Series("", [1], [10], "rings", low=[-1], high=[100])
    chart = Chart("", "", "", [series], log_y=True, x_limits=(0, 2), y_limits=(1, 100))
    assert path_of(chart, "bars") == f"M{SIZE // 2} {round(1.1 * SIZE)}V0"


@given(st.floats(-1e9, 1e9), st.floats(1e-3, 1e9), st.booleans())
def test_each_tick_is_labelled_with_the_value_at_its_place(low, span, log):
    low = abs(low) + 1e-3 if log else low
    axis = Axis.spanning([low, low + span], log, 0.05)
    ticks = axis.ticks()
    assert 2 <= len(ticks) <= 8
    for fraction, label in ticks:
        assert axis.fraction(float(label.replace("−", "-")))[0] == pytest.approx(fraction, abs=0.01)


@pytest.mark.parametrize("values", [[], [3.0], [0.0, 0.0], [np.nan, np.nan], [np.inf, -1.0], [1e-300, 1e300]])
@pytest.mark.parametrize("log", [False, True])
@pytest.mark.filterwarnings("error")
def test_awkward_data_still_draws(values, log):
    series = [Series("a", values, values, style, values, values) for style in ("line+dots", "rings")]
    drawing = draw(Chart("", "", "", series, log_x=log, log_y=log))
    assert drawing.x_ticks
    assert all(re.fullmatch(r"[-\d MLHVhz]+", path) for _, path in drawing.paths)


def test_thinning_keeps_a_lone_spike_and_a_lone_gap():
    y = np.random.default_rng(1).normal(size=100_000)
    y[[12_345, 54_321, 70_000]] = 9, -9, np.nan
    rows = extremes(np.arange(len(y), dtype=float), y)
    assert {0, 12_345, 54_321, 70_000, len(y) - 1} <= set(rows)
    assert len(rows) < 2.1 * BUCKETS


def test_a_cloud_is_sampled_evenly_however_it_arrives():
    trace = Trace(cloud=True)
    for block in np.array_split(np.arange(100_000.0), 37):
        trace.add(block, block)
    assert set(np.diff(trace.x)) == {32}


def test_spans_merge_only_where_no_gap_could_be_seen():
    spans = np.array([[0, 1], [1.01, 2], [50, 51]])
    assert merged_spans(spans, 100).tolist() == [[0, 2], [50, 51]]
