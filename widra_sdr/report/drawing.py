"""Turns a chart into SVG paths and tick positions.

Only the data is SVG, stretched to fit. Text stays HTML, so it is the same size on a phone as on a desk. It
takes milliseconds, where importing a plotting library alone would be a tenth of a loopback run.
"""

from dataclasses import dataclass

import numpy as np

from widra_sdr.arrays import Floats, Ints
from widra_sdr.report.axis import Axis
from widra_sdr.report.chart import Chart, Series
from widra_sdr.report.thinning import extremes

SIZE = 4000
_PALETTE = 8
_MOST_POINTS = 5000
_FEW_DOTS = 150


@dataclass(frozen=True)
class Drawing:
    """Paths in a square of `SIZE`, each with its CSS classes; ticks as (fraction, label)."""

    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    paths: list[tuple[str, str]]
    legend: list[tuple[str, str]]


def draw(chart: Chart) -> Drawing:
    x_axis, y_axis = _axes(chart)
    x_ticks, y_ticks = x_axis.ticks(), y_axis.ticks()
    grid = _uprights(np.array([at for at, _ in x_ticks]))
    grid += "".join(f"M0 {round((1 - at) * SIZE)}H{SIZE}" for at, _ in y_ticks)
    spans = _units(x_axis.fraction(np.reshape(chart.shaded, (-1, 2)))).tolist()
    paths = [
        ("grid", grid),
        ("shaded", "".join(f"M{start} 0V{SIZE}H{end}V0z" for start, end in spans)),
        ("marks", _uprights(x_axis.fraction(chart.marks))),
    ]
    legend = []
    for place, series in enumerate(chart.series):
        colour = place if series.colour is None else series.colour
        paint = "ink" if colour == "ink" else f"c{colour % _PALETTE}"
        paths += [(f"{kind} {paint}", path) for kind, path in _series_paths(series, x_axis, y_axis)]
        legend.append((f"{series.style.replace('+', ' ')} {paint}", series.label))
    legend += [("shaded", chart.shaded_label)] if len(chart.shaded) else []
    legend += [("marks", chart.marks_label)] if len(chart.marks) else []
    return Drawing(x_ticks, y_ticks, [p for p in paths if p[1]], [entry for entry in legend if entry[1]])


def _axes(chart: Chart) -> tuple[Axis, Axis]:
    xs = np.concatenate([[], *(np.ravel(series.x) for series in chart.series)])
    parts = (part for series in chart.series for part in (series.y, series.low, series.high))
    ys = np.concatenate([[], *(np.ravel(part) for part in parts if part is not None)])
    x_margin = 0.0 if all(series.style in ("line", "dashed") for series in chart.series) else 0.03
    return (
        Axis.spanning(chart.x_limits or xs, chart.log_x, 0.0 if chart.x_limits else x_margin),
        Axis.spanning(chart.y_limits or ys, chart.log_y, 0.0 if chart.y_limits else 0.06),
    )


def _series_paths(series: Series, x_axis: Axis, y_axis: Axis) -> list[tuple[str, str]]:
    x, y = x_axis.fraction(series.x), 1 - y_axis.fraction(series.y)
    joined = series.style in ("line", "dashed", "line+dots")
    paths = []
    if series.low is not None and series.high is not None:
        # On a logarithmic axis, an interval that reaches zero runs off the bottom.
        low = np.where(np.isnan(np.asarray(series.low, float)), np.nan, 1.1)
        low = np.fmin(low, 1 - y_axis.fraction(series.low))
        high = 1 - y_axis.fraction(series.high)
        paths.append(("band", _band(x, low, high)) if joined else ("bars", _bars(x, low, high)))
    if joined:
        rows = _line_rows(x, y)
        paths.append(("dashed" if series.style == "dashed" else "line", _line(x[rows], y[rows])))
    if series.style == "rings":
        paths += [("ring", _dots(x, y)), ("hole", _dots(x, y))]
    elif series.style in ("dots", "line+dots"):
        paths.append(("dots" if len(x) <= _FEW_DOTS else "cloud", _dots(x, y)))
    return paths


def _line_rows(x: Floats, y: Floats) -> Ints:
    if len(x) > _MOST_POINTS and np.any(np.diff(x) < 0):
        return np.linspace(0, len(x) - 1, _MOST_POINTS).astype(np.int64)
    return np.arange(len(x)) if np.any(np.diff(x) < 0) or np.isnan(x).all() else extremes(x, y)


def _units(fractions: Floats) -> Ints:
    return np.round(np.clip(np.nan_to_num(fractions), -100, 100) * SIZE).astype(np.int64)


def _line(x: Floats, y: Floats) -> str:
    shown = ~np.isnan(x + y)
    starts = (shown & ~np.r_[False, shown[:-1]])[shown].tolist()
    points = zip(starts, _units(x[shown]).tolist(), _units(y[shown]).tolist(), strict=True)
    # The empty stroke after each move shows a point that stands alone.
    return "".join(f"M{x} {y}h0" if start else f"L{x} {y}" for start, x, y in points)


def _dots(x: Floats, y: Floats) -> str:
    rows = np.flatnonzero(~np.isnan(x + y))
    rows = rows[:: len(rows) // _MOST_POINTS + 1]
    return "".join(f"M{x} {y}h0" for x, y in zip(_units(x[rows]), _units(y[rows]), strict=True))


def _band(x: Floats, low: Floats, high: Floats) -> str:
    shown = ~np.isnan(x + low + high)
    if not shown.any():
        return ""
    x, low, high = x[shown], low[shown], high[shown]
    there, back = extremes(x, low), extremes(x, high)[::-1]
    return _line(np.r_[x[there], x[back]], np.r_[low[there], high[back]]) + "z"


def _bars(x: Floats, low: Floats, high: Floats) -> str:
    rows = np.flatnonzero(~np.isnan(x + low + high))[:_MOST_POINTS]
    bars = zip(_units(x[rows]), _units(low[rows]), _units(high[rows]), strict=True)
    return "".join(f"M{x} {low}V{high}" for x, low, high in bars)


def _uprights(x: Floats) -> str:
    return "".join(f"M{x} 0V{SIZE}" for x in np.unique(_units(x[~np.isnan(x)])))
