import re
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from etazero.measurements.clock import Clock
from etazero.plugin.blocks import Axis, Bars, Line, Markers, Plot
from etazero.reports.canvas import COLOURS, time_ticks
from etazero.reports.log_plot import log_svg
from etazero.reports.plots import plot_svg
from etazero.reports.thinning import extremes, one_per_cell, stripes
from tests.reports.built import MARCH_2026, logged_test


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_labels_are_plain_text_with_units():
    label = "_$a$ <b> & \x01"
    plot = Plot("", Axis("Flow", "m3/s"), Axis("Tilt", "deg"), [Markers(label, [1, 2], [3, 4])])
    assert {"Flow in m³/s", "Tilt in degrees", "_$a$ <b> & \ufffd"} <= set(texts(plot_svg(plot)))


@pytest.mark.parametrize(
    "series",
    [
        [],
        [Line("empty", [], [], []), Markers("empty", [], [], [])],
        [Line("unknown", [1, 2], [np.nan, np.inf], [np.nan, 1])],
        [Markers("one", [0.0], [0.0], [0.0]), Markers("negative", [-1.0], [-1.0])],
        [Bars("bars", ["a", "b"], [np.nan, 2.0], [np.nan, 0.1])],
    ],
)
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_awkward_series_are_drawn(series, scale):
    assert "Up" in texts(plot_svg(Plot("", Axis("Across"), Axis("Up", scale=scale), series)))


def test_series_of_one_label_share_a_colour_and_an_entry_in_the_legend():
    series = [Line("low", [0, 1], [0, 1]), Line("low", [0, 1], [1, 2], dashed=True)]
    svg = plot_svg(Plot("", Axis("Across"), Axis("Up"), series))
    assert texts(svg).count("low") == 1
    assert (COLOURS[0] in svg, COLOURS[1] in svg) == (True, False)


def test_thinning_keeps_a_spike_a_dip_and_a_break():
    y = np.zeros(1_000_003)
    y[123_457], y[1_000_001], y[500_000:520_000] = 9, -9, np.nan
    kept = extremes([y], buckets=500)
    assert len(kept) <= 1002
    assert {123_457, 1_000_001} <= set(kept)
    assert np.isnan(y[kept]).any()


def test_thinning_a_cloud_keeps_a_stray_point():
    x, y = np.random.default_rng(0).normal(size=(2, 50_000))
    x[77], y[77] = 3.9, -3.9
    kept = one_per_cell(x, y, 1000)
    assert len(kept) <= 1004
    assert 77 in kept


def test_thinned_spans_cover_as_much_as_the_spans():
    starts = np.arange(10_000.0)
    thinned = stripes(np.column_stack([starts, starts + 0.25]), most=100)
    assert len(thinned) == 100
    assert np.diff(thinned).sum() == pytest.approx(2500)


def test_time_is_labelled_by_the_local_clock():
    ticks, meaning = time_ticks(
        MARCH_2026, MARCH_2026 + 6 * 3600, Clock("absolute", ZoneInfo("Europe/Berlin")), 8
    )
    assert ticks[MARCH_2026 + 3600] == "02:00"
    assert meaning == "2 March 2026, Europe/Berlin"
    assert time_ticks(0, 3000, Clock("elapsed"), 5)[1] == "min"


def test_the_log_says_what_was_accepted_and_why_the_rest_was_not():
    said = texts(log_svg(logged_test(5000, 8)))
    assert {"Accepted: 8 windows", "Inlet temperature not steady", "40.0 %"} <= set(said)
    assert "Irradiance, W/m²" in said


def test_many_markers_in_the_order_of_time_are_all_drawn():
    x, y = np.arange(600.0), np.random.default_rng(1).normal(size=600)
    svg = plot_svg(Plot("Residuals", Axis("Time"), Axis("Residual"), [Markers("", x, y)]))
    assert max(path.count("L") for path in re.findall(r' d="([^"]*)"', svg)) == 600
