import csv
import json
import struct
import subprocess
import sys
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyulog
from hypothesis import given, settings
from hypothesis import strategies as st

from flight.analysis.fitting.free_flight import find_free_flights
from flight.analysis.replay.findings import replay
from flight.analysis.replay.verify import verify
from flight.control.config import make_config
from flight.control.layout import TELEMETRY
from flight.control.names import Phase, Selector
from flight.errors import InputError
from flight.logbook.export import csv_text
from flight.logbook.load import load_log
from flight.logbook.log import Log, as_rows
from flight.mission.campaign.experiment import load_experiment
from flight.mission.simulation import simulate
from flight.onboard.protocol import decode_telemetry, encode_telemetry
from flight.params import params_from
from flight.params.layers import file_layer

KEYS = {
    "path",
    "format",
    "samples",
    "duration_s",
    "net_yaw_deg",
    "peak_yaw_rate_deg_s",
    "gamma_exp",
    "warnings",
}


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """MPS at {4 rad/s, 90°}, with parameters other than the defaults."""
    params = params_from({"gains": {"kn_over_j": 850}, "mps": {"horizon": 0.38}})
    experiment = load_experiment(controllers=["mps"], omega0=4, psi0_deg=90)
    return load_log(simulate(experiment, params, tmp_path_factory.mktemp("flown"))[0])


@pytest.fixture(scope="module")
def by_radio(flown):
    """The same flight as a lab would have logged it."""
    step, sent = make_config(flown.params)["torque_step"], flown.streams["telemetry"]
    packets = [packet for row in as_rows(sent, TELEMETRY) for packet in encode_telemetry(row, step)]
    rows = decode_telemetry(packets, step)
    telemetry = {"time": sent["time"]} | {name: rows[name] for name in TELEMETRY.names}
    return replace(
        flown, main="telemetry", streams={"telemetry": telemetry, "record": flown.streams["record"]}
    )


def altered(log, name, field, index, change):
    values = log.streams[name][field].copy()
    values[index] += change
    return replace(log, streams=log.streams | {name: log.streams[name] | {field: values}})


def test_a_simulated_log_has_no_mismatch_with_its_own_parameters(flown, flight):
    result = flight("replay", flown.path.parent, "--json")
    (entry,) = json.loads(result.stdout)["logs"]
    assert result.returncode == 0
    assert entry.keys() >= KEYS
    assert entry["samples"] == entry["mirror"]["samples"] == len(flown.streams["control"]["time"])
    assert (entry["mirror"]["sigma_mismatches"], entry["mirror"]["first"], entry["warnings"]) == (0, None, [])
    assert entry["gamma_exp"] == pytest.approx(flown.info["gamma_exp"], rel=1e-3)
    assert entry["net_yaw_deg"] == pytest.approx(360, abs=2)


def test_the_default_parameters_would_not_have_passed(flown, params):
    assert verify(replace(flown, params=params)).first is not None


def test_a_lab_log_passes_despite_the_radios_rounding(by_radio):
    result = replay(by_radio)
    assert (result.mirror.samples, result.mirror.mismatches, result.summary.warnings) == (1500, 0, [])
    assert result.mirror.streams["telemetry"] > 300


def test_one_altered_torque_exits_1_and_is_named(flown, flight, tmp_path):
    theirs = pyulog.ULog(str(flown.path))
    control = theirs.get_dataset("control").data
    control["torque[2]"] = control["torque[2]"] + np.float32(1e-6) * (np.arange(len(control["tick"])) == 2000)
    theirs.write_ulog(str(tmp_path / "altered.ulg"))
    result = flight("replay", "altered.ulg")
    assert result.returncode == 1
    assert "control sample 2000" in result.stdout
    assert "torque was recorded as" in result.stdout


@pytest.mark.parametrize("change", [1e-3, 1e-7, np.nan])
@pytest.mark.parametrize("name", ["control", "record", "telemetry", "radio telemetry"])
def test_one_altered_torque_fails_in_any_stream_even_if_below_a_count(flown, by_radio, name, change):
    log, name = (by_radio, "telemetry") if name.startswith("radio") else (flown, name)
    result = verify(altered(log, name, "torque", (250, 1), change))
    assert (result.first.stream, result.first.sample, result.first.field) == (name, 250, "torque")
    assert not result.max_torque_error < 0.9 * change


def test_a_torque_while_idle_fails(by_radio):
    idle = np.flatnonzero(by_radio.streams["telemetry"]["phase"] == Phase.IDLE)[-1]
    step = make_config(by_radio.params)["torque_step"]
    assert verify(altered(by_radio, "telemetry", "torque", (idle, 0), step)).first.sample == idle


def test_an_altered_sigma_is_counted(flown):
    result = verify(altered(flown, "control", "sigma", 100, -2))
    assert (result.sigma_mismatches, result.first.field) == (1, "sigma")


def test_a_gamma_exp_that_is_not_the_sum_of_the_samples_fails(flown):
    wrong = replace(flown, info=flown.info | {"gamma_exp": flown.info["gamma_exp"] * 1.01})
    assert verify(wrong).first.field == "gamma_exp"


def test_a_cut_log_passes_as_far_as_it_goes(flown, tmp_path):
    content = flown.path.read_bytes()
    first, kind = 16, b""
    while kind != b"D":  # to the end of the first record
        size, kind = struct.unpack_from("<Hc", content, first)
        first += 3 + size
    for size in [*range(first, first + 6000, 500), *range(len(content), first, -len(content) // 8)]:
        (tmp_path / "cut.ulg").write_bytes(content[:size])
        result = replay(load_log(tmp_path / "cut.ulg"), Selector.BENCHMARK)
        assert not result.failed
    assert "the maneuver was not completed: the log gives no outcome" in " ".join(result.summary.warnings)


def test_frozen_telemetry_is_flagged_in_replay(by_radio):
    telemetry = by_radio.streams["telemetry"]
    stuck = {name: values[np.minimum(np.arange(len(values)), 200)] for name, values in telemetry.items()}
    streams = {"telemetry": stuck | {"time": telemetry["time"], "tick": telemetry["tick"]}}
    assert any(
        "frozen from 4.00 s" in each for each in replay(replace(by_radio, streams=streams)).summary.warnings
    )


@pytest.mark.parametrize("kind", ["simulated", "lab"])
def test_the_benchmark_would_have_turned_back_until_half_a_turn(flown, by_radio, kind):
    log = flown if kind == "simulated" else by_radio
    result = replay(log, Selector.BENCHMARK)
    (stretch,) = result.what_if.stretches
    record = log.streams["record"]
    assert not result.failed
    assert stretch.samples == result.what_if.sigma_differences == np.sum(record["error"][:, 0] > 0)
    assert (stretch.sigma, stretch.error_deg) == (1, pytest.approx(90, abs=2))
    assert stretch.start_s == pytest.approx(record["time"][0] - log.streams[log.main]["time"][0], abs=0.03)


@pytest.mark.parametrize("selector", [Selector.MPS, Selector.HOLD_MINUS])
def test_a_selector_that_chooses_alike_shows_no_difference(flown, selector):
    assert replay(flown, selector).what_if.sigma_differences == 0


def test_params_are_laid_over_the_logs_own(flown, tmp_path):
    (tmp_path / "p.yaml").write_text("limits:\nmps: {hysteresis: 0.3}")
    assert replay(flown, overrides=[file_layer(tmp_path / "p.yaml")]).what_if.max_torque_difference < 1e-7
    (tmp_path / "p.yaml").write_text("mps: {delta: 1, tilt_guard: false}")
    stubborn = replay(flown, overrides=[file_layer(tmp_path / "p.yaml")])
    assert (stubborn.what_if.sigma_differences, stubborn.what_if.switches, stubborn.failed) == (
        1500,
        0,
        False,
    )
    (tmp_path / "p.yaml").write_text("mps: {horizn: 1}")
    with pytest.raises(InputError, match=r"p\.yaml: mps\.horizn: unknown key; did you mean horizon"):
        replay(flown, overrides=[file_layer(tmp_path / "p.yaml")])


def test_our_flight_in_the_firmwares_names_gives_the_same_what_if(flown):
    control = flown.streams["control"]
    rows = control["phase"] == Phase.STAGE3
    stream = {"time": control["time"][rows]}
    stream |= {f"stateEstimate.q{axis}": -control["attitude"][rows, i] for i, axis in enumerate("wxyz")}
    stream |= {f"ctrlLee.omega{axis}": control["rate"][rows, i] for i, axis in enumerate("xyz")}
    foreign = Log(Path("theirs"), "csv", {"s": stream}, "s")
    assert "no what-if: the log has no reference" in replay(foreign, Selector.MPS).summary.warnings
    stream |= {f"d{i}": control["reference"][rows, i] for i in range(4)}
    reference = {"reference": {"columns": ["d0", "d1", "d2", "d3"], "unit": "quaternion"}}
    theirs = replay(replace(foreign, columns=foreign.columns.model_validate(reference)), Selector.MPS)
    assert theirs.mirror is None
    assert theirs.what_if.sigma_differences == replay(flown, Selector.BENCHMARK).what_if.sigma_differences


def test_a_what_if_on_a_real_log_leaves_out_its_frozen_part(shared):
    result = replay(load_log(shared / "flights" / "imrc_log88_yaw_fall.usd"), Selector.HOLD_MINUS).what_if
    assert result.samples == 128
    assert result.stretches[-1].end_s < 0.55


def test_a_bad_file_exits_2_but_hides_no_other_and_text_cannot_steer_the_terminal(flight, tmp_path):
    (tmp_path / "a.csv").write_text("time_s,\x1b[2J[bold]x,b\n0,1,1\n1,oops,2\n")
    result = flight("replay", "missing.ulg", "a.csv")
    assert (result.returncode, result.stderr) == (
        2,
        "error: missing.ulg: cannot be read: No such file or directory\n",
    )
    assert "?[2J[bold]x: 'oops' is not a number" in result.stdout


def test_replaying_someone_elses_log_does_not_load_numba(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,gyro.z\n0,1\n1,2\n")
    code = (
        "import sys; from flight.analysis.replay.findings import replay; from flight import load_log;"
        f"replay(load_log({str(tmp_path / 'a.csv')!r})); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[3]).returncode == 0


def test_an_export_holds_the_logs_values_and_overwrites_nothing_unasked(flown, flight, tmp_path):
    assert flight("export", flown.path, "--csv", "out.csv", "--stream", "record").returncode == 0
    before = (tmp_path / "out.csv").read_text()
    torque = [row["torque_2"] for row in csv.DictReader(before.splitlines())]
    assert np.array_equal(np.array(torque, np.float32), flown.streams["record"]["torque"][:, 2])
    again = flight("export", flown.path, "--csv", "out.csv")
    itself = flight("export", "out.csv", "--csv", "./out.csv", "--force")
    assert (again.returncode, itself.returncode) == (2, 2)
    assert "add --force" in again.stderr
    assert "is the log itself" in itself.stderr
    assert (tmp_path / "out.csv").read_text() == before


def test_an_export_replays_to_the_same_figures(by_radio, tmp_path):
    (tmp_path / "out.csv").write_text("".join(csv_text(by_radio.streams["telemetry"])))
    ours, again = replay(by_radio).summary, replay(load_log(tmp_path / "out.csv")).summary
    assert (again.samples, again.duration_s) == (ours.samples, ours.duration_s)
    assert again.peak_yaw_rate_deg_s == pytest.approx(ours.peak_yaw_rate_deg_s)


@pytest.fixture(scope="module")
def sound_files(flown):
    names = [f"{group}{axis}" for group in ("gyro.", "ctrlLee.rpy", "ctrlLee.rpyd") for axis in "xyz"]
    names += ["stateEstimateZ.quat", *(f"motor.m{index}" for index in range(1, 5))]
    values = np.random.default_rng(0).random((40, len(names))).astype(np.float32)
    usd = (
        b"\xbc\x02\0\x01\0\xff\xfffixedFrequency\0\x0e\0" + "".join(f"{name}(f)\0" for name in names).encode()
    )
    usd += b"".join(struct.pack("<HQ", 65535, 4000 * i) + row.tobytes() for i, row in enumerate(values))
    old = b"\x0ftick(I)," + "".join(f"{name}(f)," for name in names).encode() + bytes(4) + b"\x28"
    old += b"".join(struct.pack("<I", 4 * i) + row.tobytes() for i, row in enumerate(values))
    text = "".join(csv_text({"time": np.arange(40) / 100} | dict(zip(names, values.T, strict=True))))
    ulog = flown.path.read_bytes()
    return {
        "ulog": ulog[:40_000] + ulog[-120_000:],
        "usd": usd + struct.pack("<I", zlib.crc32(usd)),
        "old usd": old,
        "csv": text.encode(),
    }


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("kind", ["ulog", "usd", "old usd", "csv"])
@settings(max_examples=100)
@given(seed=st.integers(0, 2**32), scraps=st.lists(st.binary(max_size=8), min_size=1, max_size=6))
def test_a_damaged_log_gives_a_result_or_one_line(sound_files, tmp_path, kind, seed, scraps):
    content, random = bytearray(sound_files[kind]), np.random.default_rng(seed)
    for scrap in scraps:
        start = int(len(content) * random.random() ** 3)  # more often in the header
        content[start : start + random.choice([0, len(scrap), len(scrap), 50])] = scrap
    (tmp_path / "log").write_bytes(content)
    try:
        log = load_log(tmp_path / "log")
        outcome = replay(log, Selector.MPS).as_json()["format"]
        with suppress(InputError):
            find_free_flights(log)
    except InputError as error:
        outcome = str(error)
    assert outcome == kind.split()[-1] or (outcome.startswith(str(tmp_path)) and "\n" not in outcome)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_output_to_a_full_disk_gets_one_line(tmp_path, flags):
    (tmp_path / "a.csv").write_text("time_s,gyro.z\n0,1\n1,2\n")
    command = [sys.executable, "-m", "flight", "replay", tmp_path / "a.csv", *flags]
    with Path("/dev/full").open("w") as full:
        result = subprocess.run(command, cwd=Path(__file__).parents[3], stdout=full, stderr=subprocess.PIPE)
    assert (result.returncode, result.stderr) == (2, b"error: [Errno 28] No space left on device\n")
