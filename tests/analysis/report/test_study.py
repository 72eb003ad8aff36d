import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from flight import load_params
from flight.analysis.common.style import styled
from flight.analysis.report.flown import examine
from flight.analysis.report.gallery import Gallery
from flight.analysis.report.run_sets import sort_into_sets
from flight.analysis.report.study_figures import plan_study

NOTE = "=1+1 <script>alert(1)</script>\n$x$ \\input{y}"


def varied(log, **values):
    """As if it had been flown with these values of `mps`."""
    variant = {f"mps.{key}": value for key, value in values.items()}
    return replace(log, params=load_params(variant), info=log.info | {"variant": json.dumps(variant)})


def plots_of(logs, costs):
    flown = [examine(str(number), log) for number, log in enumerate(logs)]
    flown = [
        replace(one, run=replace(one.run, gamma_exp=cost)) for one, cost in zip(flown, costs, strict=True)
    ]
    (runs,) = sort_into_sets(flown)
    with styled():
        return {plot.stem: plot.draw(plot) for plot in plan_study(runs)}


def test_the_plot_has_the_means_with_students_intervals_and_the_benchmark_as_a_level(logs):
    costs = {0.4: [3e-6, 4e-6, 8e-6], 0.1: [1e-6, 2e-6]}
    study = [varied(logs[2], horizon=horizon) for horizon, own in costs.items() for _ in own]
    (figure,) = plots_of([logs[0], *study], [9e-6, *costs[0.4], *costs[0.1]]).values()
    level, curve = figure.axes[0].lines
    assert level.get_ydata() == pytest.approx([9, 9])
    assert curve.get_xydata() == pytest.approx(np.array([[0.1, 1.5], [0.4, 5]]))
    for bar, own in zip(figure.axes[0].collections[0].get_segments(), (costs[0.1], costs[0.4]), strict=True):
        assert bar[:, 1] * 1e-6 == pytest.approx(tuple(stats.ttest_1samp(own, 0).confidence_interval(0.95)))


def test_the_map_of_two_keys_has_each_mean_in_its_cell_and_a_blank_where_none_was_flown(logs):
    cells = {(0.1, 1e-7): 1e-6, (0.2, 1e-7): 2e-6, (0.4, 1e-7): 3e-6, (0.1, 1e-6): 4e-6, (0.4, 1e-6): 6e-6}
    plots = plots_of([varied(logs[2], horizon=h, delta=delta) for h, delta in cells], cells.values())
    assert list(plots) == ["study_mps-horizon", "study_mps-delta", "map_mps"]
    ax = plots["map_mps"].axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mps.horizon", "mps.delta")
    assert ax.collections[0].get_array().filled(0) == pytest.approx(np.array([[1, 2, 3], [4, 0, 6]]))


def test_a_small_difference_looks_small_on_a_map(logs):
    study = [varied(logs[2], horizon=h, delta=delta) for h in (0.1, 0.2) for delta in (1e-7, 1e-6)]
    (mesh,) = plots_of(study, [1e-6, 1e-6, 1e-6, 1.02e-6])["map_mps"].axes[0].collections
    assert np.ptp(mesh.norm(mesh.get_array())) < 0.05


def test_names_that_give_the_same_stem_keep_their_own_maps(logs):
    study = [varied(logs[2], horizon=h, delta=delta) for h, delta in ((0.1, 1e-7), (0.2, 1e-6))]
    named = [replace(log, info=log.info | {"controller": name}) for name in ("α", "β") for log in study]
    gallery = Gallery()
    (view,) = gallery.plan(sort_into_sets([examine("", log) for log in named]), [], []).sets
    titles = {picture.name: picture.draw().get_label() for plot, picture in view.study if len(plot.keys) == 2}
    assert [title[0] for title in titles.values()] == ["α", "β"]


def test_the_varied_key_is_a_column_and_notes_stay_text(report, logs, blank_figures):
    noted = replace(logs[0], info=logs[0].info | {"notes": NOTE})
    written = report([noted, varied(logs[2], hysteresis=0.3, horizon=0.2), varied(logs[3], horizon=0.4)])
    for name, column in (
        ("summary", ["", "0.2", "0.4"]),
        ("savings", ["0.2", "0.4"]),
        ("runs", ["", "0.2", "0.4"]),
    ):
        assert [row["mps.horizon"] for row in written.table(name)] == column
        assert "mps.hysteresis" not in written.table(name)[0]
    assert written.table("runs")[0]["notes"] == f"'{NOTE}"
    assert "&lt;script&gt;alert(1)" in written.html
    assert "<script>alert" not in written.html
    assert "study_mps-horizon.svg" in written.html
