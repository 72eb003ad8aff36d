import json
import re
from dataclasses import replace
from statistics import fmean, stdev

import numpy as np
import pytest

from flight.analysis.common.runs import take
from flight.analysis.report import gallery, paper, words
from flight.analysis.report.chart import envelope
from flight.analysis.report.flown import examine
from flight.analysis.report.run_sets import sort_into_sets
from flight.analysis.report.traces import trace_of
from flight.control.names import NUMBERED, Phase
from flight.logbook.load import load_log
from flight.mission.campaign.experiment import load_experiment
from flight.mission.simulation import simulate
from flight.params import params_from

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def from_the_lab(log):
    streams = {name: log.streams[name] for name in ("telemetry", "record", "health")}
    return replace(log, streams=streams, main="telemetry", info=log.info | {"backend": "lab"})


def cut_in(log, phase):
    rows = log.streams["telemetry"]
    kept = take(rows, slice(np.argmax(rows["phase"] == phase) + 5))
    info = {key: value for key, value in log.info.items() if key not in ("outcome", "gamma_exp", "switches")}
    return replace(log, streams={"telemetry": kept}, main="telemetry", info=info)


def sets_of(logs):
    return sort_into_sets([examine(log.path.name, log) for log in logs])


def animations(html):
    return [json.loads(text) for text in re.findall(r'"application/json">({"start".*?)</script>', html)]


def test_the_summary_matches_the_costs_that_the_vehicle_summed(campaign, logs):
    costs = [[log.info["gamma_exp"] for log in logs[first : first + 2]] for first in range(0, 8, 2)]
    rows, (overall,) = campaign.table("summary"), campaign.table("savings")
    assert [float(row["gamma_mean"]) for row in rows] == pytest.approx(list(map(fmean, costs)), rel=1e-3)
    assert [float(row["gamma_deviation"]) for row in rows] == pytest.approx(list(map(stdev, costs)), abs=1e-8)
    saving = 1 - fmean(fmean(costs[at + 1]) / fmean(costs[at]) for at in (0, 2))
    assert float(overall["saving"]) == pytest.approx(saving, abs=1e-3)
    assert float(overall["saving_low"]) < saving < float(overall["saving_high"])
    assert f"{100 * float(overall['saving']):.1f}\N{NO-BREAK SPACE}%" in campaign.html
    assert [row["different_way"] for row in rows] == ["", "True", "", "False"]
    assert (overall["pairs_different_way"], overall["pairs_worst_beats_best"]) == ("1", "1")


def test_the_delivered_saving_stands_beside_the_other_unless_a_log_lacks_it(campaign, logs):
    summed = np.array([log.streams["control"]["gamma_delivered"].max() for log in logs]).reshape(2, 2, 2)
    benchmark, mps = summed.mean(axis=2).T
    (overall,) = campaign.table("savings")
    assert float(overall["delivered_saving"]) == pytest.approx(1 - np.mean(mps / benchmark), abs=1e-4)
    assert words.percent(float(overall["delivered_saving"])) in campaign.html.partition("<figure")[0]

    heard = [from_the_lab(log) for log in logs]
    heard[0].info.pop("gamma_delivered", None)
    (finding,) = sets_of(heard)[0].findings
    assert (finding.saving.value > 0, finding.delivered_saving) == (True, None)


def test_one_dear_run_is_enough_to_lose_against_the_best_of_the_benchmark(logs):
    dear = replace(logs[3], streams=logs[3].streams | {"record": logs[0].streams["record"]})
    (finding,) = sets_of([*logs[:3], dear])[0].findings
    assert finding.saving.value > 0
    assert (finding.differing, finding.always_better) == (1, 0)


def test_the_papers_values_stand_only_where_its_text_gives_them(campaign):
    assert [row["paper_gamma"] for row in campaign.table("summary")] == ["4.82e-05", "1.29e-05", "", ""]
    assert "60.30" not in campaign.html
    assert campaign.table("savings")[0]["paper_saving"] == ""


def test_the_papers_mean_saving_stands_only_beside_the_bundled_campaign(logs):
    def flown(name, pairs):
        return [
            replace(
                one, info=one.info | {"experiment": name}, run=replace(one.run, omega0=omega0, psi0_deg=psi0)
            )
            for one in (examine("", logs[0]), examine("", logs[2]))
            for omega0, psi0 in pairs
        ]

    pairs = [(pair.omega0, pair.psi0_deg) for pair in load_experiment("paper").pairs]
    assert paper.is_its_campaign(flown("paper", pairs))
    assert not paper.is_its_campaign(flown("mine", pairs))
    assert not paper.is_its_campaign(flown("paper", pairs[1:]))


def test_simulated_data_is_marked_in_every_figure_and_every_row(campaign):
    figures, tables = list(campaign.files.glob("*.svg")), list(campaign.files.glob("*.csv"))
    assert (len(figures), len(tables)) == (10, 6)
    assert all("SIMULATED" in path.read_text("utf-8") for path in figures)
    assert {row["simulated"] for path in tables for row in campaign.table(path.stem)} == {"True"}


def test_a_spreadsheet_runs_no_formula_from_a_name_or_an_event(campaign):
    assert campaign.table("runs")[0]["log"] == "'=1+1.ulg"
    assert campaign.table("runs")[0]["experiment"] == "<b>x</b>"
    assert campaign.table("events")[0]["text"].startswith("'@SUM(1)")


def test_the_page_does_not_give_away_where_the_logs_lay(campaign, logs):
    assert logs[1].path.name in campaign.html
    assert str(logs[1].path.parent) not in campaign.html


def test_the_animations_cost_ends_at_the_runs_own(campaign, logs):
    first = animations(campaign.html)[0]
    ends = [vehicle["cost"][-1] / 1e4 * first["maxCost"] for vehicle in first["vehicles"]]
    medians = [min(log.info["gamma_exp"] for log in own) for own in (logs[:2], logs[2:4])]
    assert ends == pytest.approx(medians, rel=5e-3)


def test_telemetry_and_record_share_the_time_axis_of_the_500_hz_trace(logs):
    fine, coarse = (trace_of(examine("", log)) for log in (logs[2], from_the_lab(logs[2])))
    assert coarse.yaw[1] == pytest.approx(np.interp(coarse.yaw[0], *fine.yaw), abs=1)
    assert coarse.sigma[0][np.argmax(coarse.sigma[1] < 0)] == 0


def test_real_and_simulated_runs_are_never_pooled(report, logs):
    written = report([logs[0], from_the_lab(logs[2])])
    rows = [
        (row["set"], row["simulated"], row["controller"], row["saving"]) for row in written.table("summary")
    ]
    assert rows == [("1", "False", "mps", ""), ("2", "True", "benchmark", "")]
    assert "2 sets that are not pooled" in written.html
    for path in written.files.glob("*.svg"):
        assert ("SIMULATED" in path.read_text("utf-8")) == path.name.startswith("set2")


@pytest.mark.parametrize(
    ("change", "simulated", "real"),
    [
        ({"mps": {"q": 2e-6}}, 2, 2),
        ({"gains": {"kn_over_j": 800}}, 1, 1),  # two variants of one set
        ({"vehicle": {"mass": 0.033}}, 2, 2),
        ({"mocap": {"latency": 0.0101}, "simulator": {"mocap_latency": 0.0101}}, 1, 1),
        ({"simulator": {"mocap_latency": 0.03}}, 2, 1),
        ({"plant": {"mass": 0.033}}, 2, 1),
        ({"limits": {"battery_land": 3.2}}, 1, 1),
    ],
)
def test_only_parameters_that_bear_on_the_cost_split_the_runs(logs, change, simulated, real):
    both = [logs[0], replace(logs[1], params=params_from(change))]
    assert (len(sets_of(both)), len(sets_of(map(from_the_lab, both)))) == (simulated, real)


def test_other_weights_hide_the_papers_values_and_differing_parameters_are_listed(
    report, logs, blank_figures
):
    changes = [{"mps": {"r": 2}}, {"mps": {"r": 2}, "limits": {"battery_land": 3.25}}]
    written = report(
        [replace(log, params=params_from(change)) for log, change in zip(logs[1:3], changes, strict=True)]
    )
    assert "60.30" not in written.html
    assert {row["paper_gamma"] for row in written.table("summary")} == {""}
    differences = re.search(r'<table id="differences-table".*?</table>', written.html, re.DOTALL)[0]
    assert re.findall('code"[^>]*>(.*?)<', differences) == ["limits.battery_land"]
    assert "3.25" in differences


def test_a_copy_of_a_log_is_noticed(logs):
    assert (sets_of(logs[:2])[0].repeated, sets_of([*logs[:2], logs[0]])[0].repeated) == (0, 1)


def test_all_controllers_spinning_backwards_once_each(report, params, tmp_path):
    experiment = load_experiment(controllers=[each.label for each in NUMBERED], omega0=-4, psi0_deg=90)
    written = report([load_log(path) for path in simulate(experiment, params, tmp_path / "logs")])
    assert [row["saving_low"] for row in written.table("savings")] == [""] * (len(NUMBERED) - 1)
    ends = [round(vehicle["yaw"][-1] / 3600) for vehicle in animations(written.html)[0]["vehicles"]]
    assert (len(ends), ends[:2]) == (len(NUMBERED), [0, -1])
    assert "on to −360°" in written.html


@pytest.mark.parametrize(("phase", "players"), [(Phase.STAGE1, 0), (Phase.STAGE2, 1), (Phase.STAGE3, 1)])
def test_a_cut_log_is_shown_as_far_as_it_goes_and_enters_no_mean(report, logs, phase, players):
    written = report([cut_in(logs[2], phase)])
    assert [(row["runs"], row["counted"], row["gamma_mean"]) for row in written.table("summary")] == [
        ("1", "0", "")
    ]
    assert "aborted: the log gives no outcome" in written.html
    assert len(animations(written.html)) == players


def test_values_that_are_not_numbers_and_a_name_like_mathematics_still_give_a_page(report, logs):
    log = from_the_lab(logs[2])
    streams = {name: take(rows, np.arange(len(rows["time"]))) for name, rows in log.streams.items()}
    for rows in (streams["telemetry"], streams["record"]):
        for values in rows.values():
            if values.dtype == np.float32:
                values[100], values[110], values[120] = np.nan, np.inf, 3e38
    written = report([replace(log, streams=streams, info=log.info | {"controller": r"$\x$"})])
    assert written.table("runs")[0]["gamma_exp"] == ""
    assert "the mirror disagrees" in written.html
    assert len(animations(written.html)) == 1


def test_a_long_campaign_keeps_every_pair_in_its_tables_and_says_which_it_draws(
    report, logs, monkeypatch, blank_figures
):
    monkeypatch.setattr(gallery, "MAX_DETAILS", 1)
    many = [replace(from_the_lab(logs[0]), info=logs[0].info | {"psi0_deg": angle}) for angle in range(1, 21)]
    written = report(many)
    assert len(written.table("summary")) == 20
    assert "Shown: 1 of 20 pairs" in written.html


def test_real_foreign_logs_keep_their_figures_and_warnings(report, shared):
    written = report(
        [load_log(shared / "flights" / name) for name in ("imrc_log88_yaw_fall.usd", "lambert_cfclient.csv")]
    )
    fall, tumble = written.table("logs")
    assert float(fall["net_yaw_deg"]) == pytest.approx(395.8, abs=0.05)
    assert (tumble["samples"], tumble["peak_yaw_rate_deg_s"]) == ("5522", "")
    assert "frozen from 0.55 s" in written.html
    assert "no peak yaw rate" in written.html
    assert "Simulated" not in written.html


def test_thinning_a_long_signal_keeps_its_peaks():
    values = np.zeros(100_000)
    values[[12_345, 70_001, 70_002]] = 5, np.nan, -3
    time, thinned = envelope(np.arange(100_000.0), values, 1200)
    assert (len(time), thinned.max(), thinned.min()) == (2400, 5, -3)
