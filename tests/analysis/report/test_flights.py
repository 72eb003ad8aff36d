"""What went wrong in a flight, and its timeline."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from flight.analysis.common.runs import tilt
from flight.analysis.common.signals import read_signals
from flight.analysis.report import allotment
from flight.analysis.report.flown import examine
from flight.analysis.report.foreign import coverage, foreign_chart
from flight.analysis.report.incidents import ADVICE, incidents_of
from flight.analysis.report.intake import take_in
from flight.analysis.report.maneuver_figures import effort_figure
from flight.analysis.report.timeline import timeline
from flight.analysis.report.traces import on_one_clock, trace_of
from flight.logbook.load import load_log
from flight.mission.flying.diagnosis import Cause


def flight_of(*logs):
    (flight,) = take_in(logs, None).flights
    return flight


def series_of(chart):
    return {(panel.label, one.name): one for panel in chart.panels for one in panel.series}


def test_logs_are_joined_into_a_flight_unless_one_between_them_is_missing(logs):
    assert [len(flight.legs) for flight in take_in(logs[::-1], None).flights] == [8]
    assert [len(flight.legs) for flight in take_in([*logs[:2], *logs[3:]], None).flights] == [2, 5]
    assert incidents_of(flight_of(*logs)) == []


def test_a_flight_lists_its_checklist_once_and_draws_no_spin_between_its_logs(logs):
    flight = flight_of(*logs)
    events = [event for leg in flight.legs for event in leg.events]
    assert len(events) == len({event for log in logs for event in log.events})
    assert len(events) < sum(len(log.events) for log in logs)
    yaw = series_of(timeline(flight, [], ()))["yaw", "truth"].values
    assert np.nanmax(np.abs(np.diff(yaw))) < 20


def test_no_log_stays_in_memory(logs):
    alive = []

    def load(path):
        log = load_log(path)
        alive.extend(weakref.ref(values) for rows in log.streams.values() for values in rows.values())
        return log

    found = take_in((load(log.path) for log in logs[:2]), load)
    chart = timeline(found.flights[0], [], ())
    gc.collect()
    assert chart.panels
    assert not any(values() is not None for values in alive)


def test_a_crash_that_the_host_did_not_notice_is_found_in_the_truth(faulty):
    log = faulty("brown-out@landing")
    unnoticed = replace(
        log, events=[], info={key: value for key, value in log.info.items() if key != "cause"}
    )
    (incident,) = incidents_of(flight_of(unnoticed))
    speed = np.sqrt(2 * 9.81 * log.info["height"])
    assert incident.headline == "The vehicle crashed"
    (impact,) = (event for event in incident.events if "hit the floor" in event.text)
    assert 0.8 * speed < float(impact.text.split()[-2]) < speed
    truth = log.streams["truth"]
    assert np.interp(impact.time, truth["time"], truth["position"][:, 2]) < 0.02


def headline_of(log, **streams):
    """With events whose words say nothing."""
    events = [replace(event, text="x") for event in log.events]
    found = incidents_of(flight_of(replace(log, events=events, streams=log.streams | streams)))
    return [incident.headline for incident in found]


def test_a_real_crash_is_known_by_what_was_measured_and_a_pose_that_jumps_is_none(faulty):
    log = faulty("brown-out@landing", simulated=False)
    fall = flight_of(log).legs[0].crash[-1]
    speed = np.linalg.norm(faulty("brown-out@landing").streams["truth"]["velocity"], axis=1).max()
    assert float(fall.text.split()[-2]) == pytest.approx(speed, rel=0.15)

    poses, felt = log.streams["pose"], log.streams["telemetry"]
    unfelt = felt | {"blow": 0 * felt["blow"]}
    jumping = poses | {"position": np.outer(poses["time"] < fall.time, [0, 0, 0.75])}
    assert headline_of(log, pose=jumping, telemetry=unfelt) == ["The vehicle may have fallen"]
    assert headline_of(log, pose=poses, telemetry=unfelt) == ["The vehicle crashed"]
    assert headline_of(log, pose=jumping, telemetry=felt) == ["The vehicle crashed"]
    assert headline_of(replace(log, info=log.info | {"needs_inspection": 0})) == ["The flight was aborted"]


def test_a_log_of_version_2_tells_of_a_fall_in_words(faulty):
    log = faulty("brown-out@landing", simulated=False)
    old = replace(log, info={key: value for key, value in log.info.items() if key != "needs_inspection"})
    assert incidents_of(flight_of(old))[0].headline == "The vehicle crashed"


def test_leaving_the_geofence_is_a_crash_as_it_is_for_the_simulator(logs):
    truth, face = logs[1].streams["truth"], logs[1].params.limits.geofence_max[0]
    for beyond, expected in ((0.4, []), (0.6, ["The vehicle crashed"])):
        moved = truth | {
            "position": truth["position"] + [face + beyond - truth["position"][:, 0].max(), 0, 0]
        }
        assert headline_of(logs[1], truth=moved) == expected


@pytest.mark.parametrize(("end", "headline"), [(0.0, "was aborted"), (3.0, "may have fallen")])
def test_a_log_that_ends_high_in_the_air_asks_for_an_inspection(faulty, end, headline):
    log = faulty("link-cut@stage3", simulated=False)
    poses = log.streams["pose"] | {"position": log.streams["pose"]["position"].copy()}
    poses["position"][-1, 2] = end
    (incident,) = incidents_of(flight_of(replace(log, streams=log.streams | {"pose": poses})))
    assert incident.headline.endswith(headline)
    assert incident.advice[0].startswith("Inspect") == bool(end)


def test_a_failed_mirror_is_an_incident_at_the_time_of_its_sample(logs):
    record = logs[0].streams["record"] | {"torque": logs[0].streams["record"]["torque"].copy()}
    record["torque"][700] += 1e-3
    flight = flight_of(replace(logs[0], streams=logs[0].streams | {"record": record}))
    (incident,) = incidents_of(flight)
    assert incident.headline == "The mirror disagrees with 1 log"
    assert flight.span[0] < incident.time == record["time"][700] < flight.span[1]


def test_damaged_time_stamps_leave_the_plots_as_long_as_the_flight(faulty):
    log = faulty("upset=30@stage3")
    truth = log.streams["truth"] | {"time": log.streams["truth"]["time"].copy()}
    truth["time"][[100, -1]] = 1e12
    found = take_in([replace(log, streams=log.streams | {"truth": truth})], None)
    height = series_of(timeline(found.flights[0], [], ()))["height", "truth"]
    trace = trace_of(found.flown[0])
    ends = found.flights[0].span[1], height.time[-1], trace.origin + trace.tilt[0][-1]
    assert ends == pytest.approx([truth["time"][-2]] * 3, abs=0.05)


def test_a_residual_passes_its_gate_when_the_monitor_acts_and_none_does_in_a_sound_flight(faulty, logs):
    def shares(log):
        drawn = series_of(timeline(flight_of(log), [], {log.path.name}))
        return {name.split(" /")[0]: one for (panel, name), one in drawn.items() if "residuals" in panel}

    assert max(np.nanmax(one.values) for name, one in shares(logs[1]).items() if name != "gate") < 1
    log = faulty("body-tilt=15@hover", simulated=False)
    (incident,), tilt = incidents_of(flight_of(log)), shares(log)["tilt"]
    assert incident.time - 1 < tilt.time[tilt.values > 1][0] < incident.time


def test_every_cause_but_the_operators_wish_has_advice():
    assert {cause.value for cause in Cause} - set(ADVICE) == {"operator"}


def test_a_flight_that_began_no_maneuver_has_its_incident_and_its_timeline(faulty):
    flight = flight_of(faulty("mocap-loss@hover"))
    (incident,) = incidents_of(flight)
    chart = timeline(flight, [incident], ())
    assert (incident.cause, incident.crashed) == ("mocap", False)
    assert {band.name for band in chart.bands} <= {"landing", "failsafe descent"}
    assert min(band.spans[0][0] for band in chart.bands) == pytest.approx(incident.time, abs=0.1)
    age = series_of(chart)["pose age", "age"]
    assert np.interp(incident.time, age.time, age.values) == pytest.approx(300, abs=60)


def test_the_reference_lies_the_way_that_the_controller_chose(logs):
    for log, turn in ((logs[0], 0), (logs[2], 360)):
        chart = timeline(flight_of(log), [], ())
        ((start, _),), ((step, end),) = (
            band.spans for band in chart.bands if band.name in ("Stage 2", "Stage 3")
        )
        reference, yaw = (series_of(chart)["yaw", name] for name in ("reference", "estimate"))
        home = np.interp(start, yaw.time, yaw.values)
        after = reference.values[(reference.time > step + 0.05) & (reference.time < end)]
        assert after == pytest.approx(home + turn, abs=2)


@pytest.mark.parametrize("stream", ["control", "record"])
def test_the_state_of_a_users_controller_gets_panels(logs, stream):
    rows = logs[0].streams[stream]
    state = {"state_integral": rows["time"], "state_filtered": rows["torque"]}
    others = {name: own for name, own in logs[0].streams.items() if name != "control"}
    log = replace(logs[0], streams=others | {stream: rows | state})
    drawn = series_of(timeline(flight_of(log), [], {log.path.name}))
    assert [name for panel, name in drawn if panel == "benchmark: state.filtered"] == ["x", "y", "z"]
    integral = drawn["benchmark: state.integral", "value"].values
    assert np.nanmax(integral) == pytest.approx(log.streams["record"]["time"][-1], abs=0.01)


def test_a_long_campaign_keeps_every_sample_where_it_went_wrong_and_says_where_not(logs, monkeypatch):
    monkeypatch.setattr(allotment, "MAX_FULL_SECONDS", 20)
    last = replace(logs[-1], info=logs[-1].info | {"cause": "link"})
    flight = flight_of(*logs[:-1], last)
    _, in_full = allotment.choose([flight], incidents_of(flight))
    chart = timeline(flight, [], in_full)
    time, start = series_of(chart)["height", "truth"].time, flight.legs[-1].span[0]
    assert np.median(np.diff(time[time < start])) == pytest.approx(0.02)
    assert np.diff(time[time > start]) == pytest.approx(0.002, abs=1e-5)
    assert f"about 50 Hz, except from {start:.1f} s" in chart.thinning


@pytest.mark.parametrize("simulated", [True, False])
def test_the_figures_of_an_aborted_run_cover_the_whole_of_it(faulty, simulated):
    flown = examine("", faulty("upset=30@stage3", simulated))
    trace, truth = trace_of(flown), faulty("upset=30@stage3").streams["truth"]
    worst = np.degrees(tilt(truth["attitude"]).max())
    assert worst > 90
    assert (flown.run.max_tilt_deg, np.nanmax(trace.tilt[1])) == pytest.approx((worst, worst), abs=15)
    assert trace.origin + trace.height_error[0][-1] == pytest.approx(truth["time"][-1], abs=0.1)


def test_a_run_that_never_began_stage_3_counts_its_time_from_stage_2(faulty, logs):
    cut, whole = (trace_of(examine("", log)) for log in (faulty("link-cut@stage2"), logs[0]))
    assert effort_figure([cut]).axes[-1].get_xlabel() == "time from the start of Stage 2 (s)"
    assert cut.height_error[1][-1] == pytest.approx(-logs[0].info["height"], abs=0.01)
    assert [trace.spin[0] for trace in on_one_clock([cut, whole])] == pytest.approx([whole.spin[0]] * 2)


def test_dead_values_of_a_real_log_are_not_drawn(shared):
    signals = read_signals(load_log(shared / "flights" / "nanobench_trefoil_fast_rep2.csv"))
    ends = {
        key: one.time[np.isfinite(one.values)][-1]
        for key, one in series_of(foreign_chart(signals, 10_000)).items()
    }
    assert [ends["battery", "voltage"], ends["motors", "M4"], ends["yaw", "reference"]] == pytest.approx(
        [12.5] * 3,
        abs=0.15,  # the battery is logged at 10 Hz
    )
    assert ends["yaw", "logged"] == pytest.approx(42.27)
    assert (coverage(signals, "yaw"), coverage(signals, "yaw_rate")) == (None, pytest.approx((0, 12.48)))
    assert "the lowest and the highest of every 8" in foreign_chart(signals, 1000).thinning
