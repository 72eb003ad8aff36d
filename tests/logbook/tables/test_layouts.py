"""Bodies in rows, Qualisys's export, tables of ROS messages, and cfclient's files."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.analysis.common.signals import read_signals
from flight.errors import InputError
from flight.logbook.load import find_logs, load_log

TIME = np.arange(51) / 50


def text(*rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def xyzw(degrees):
    return Rotation.from_euler("z", degrees, degrees=True).as_quat().round(6).tolist()


@pytest.mark.parametrize("layout", ["same stamps", "own stamps", "one after the other", "one is rare"])
@pytest.mark.parametrize(
    ("column", "names"),
    [("subject_name", "ab"), ("Drone ID", "12"), ("id", "12"), ("tag", "79"), ("who", "ab")],
)
def test_rows_of_two_bodies_are_never_merged(read, summary, layout, column, names):
    first = [(t, names[0], *xyzw(25 * t)) for t in TIME]
    second = [(t + 0.004 * (layout != "same stamps"), names[1], *xyzw(40 - 10 * t)) for t in TIME]
    rows = first + second[:: 10 if layout == "one is rare" else 1]
    content = text(("time_s", column, "qx", "qy", "qz", "qw"), *(rows if "after" in layout else sorted(rows)))
    with pytest.raises(InputError, match=f"holds 2 bodies; pick one with --body: {names[0]}, {names[1]}$"):
        read(content)
    one, other = (summary(read(content, body=name)) for name in names)
    assert (one.samples, one.duration_s, one.net_yaw_deg) == pytest.approx((51, 1, 25), abs=1e-3)
    assert (other.body, other.net_yaw_deg) == (names[1], pytest.approx(-10, abs=1e-3))


@pytest.mark.parametrize(
    ("column", "label"),
    [
        ("mode", lambda row: ["hover", "turn"][row // 10 % 2]),
        ("status", lambda row: ["good", "weak"][row % 2]),
        ("packet_id", lambda row: row % 4),
        ("frame_id", lambda row: row),
        ("waypoint_id", lambda row: row // 10),
        ("drone", lambda row: {0: "new battery", 20: "drifts"}.get(row, "")),
    ],
)
def test_phases_counters_and_notes_are_no_bodies(read, column, label):
    log = read(text(("time_s", column, "yaw_deg"), *((t, label(row), 90 * t) for row, t in enumerate(TIME))))
    assert (log.body, len(log.streams[log.main]["time"])) == (None, 51)


def test_kinds_of_row_that_fill_different_columns_are_one_body(read, summary):
    rows = [row for t in TIME for row in ((t, "pose", 90 * t, ""), (t, "imu", "", 90))]
    found = summary(read(text(("time_s", "name", "yaw_deg", "gyro.z"), *rows)))
    assert (found.net_yaw_deg, found.peak_yaw_rate_deg_s) == pytest.approx((90, 90))


def test_a_table_keeps_the_frames_of_one_child_apart(read):
    rows = [(t, frame, "cf7", rate * t) for t in TIME for frame, rate in (("world", 0), ("odom", 24))]
    content = text(("time_s", "frame_id", "child_frame_id", "yaw_deg"), *rows)
    with pytest.raises(InputError, match=r"--body: cf7@world, cf7@odom$"):
        read(content)
    assert read_signals(read(content, body="cf7@odom")).net_yaw == pytest.approx(np.radians(24))


def test_an_attitude_that_shows_no_rotation_yields_to_one_that_turns(read, summary):
    names = ("time_s", *(f"stateEstimate.q{part}" for part in "wxyz"), "stabilizer.yaw")
    assert summary(read(text(names, *((t, 1, 0, 0, 0, 90 * t) for t in TIME)))).net_yaw_deg == pytest.approx(
        90
    )


@pytest.mark.parametrize("is_timed", [False, True])
@pytest.mark.parametrize("names_row", ["one body's", "every body's", "none"])
def test_qualisyss_export_gives_each_bodys_pose_from_its_matrix(read, is_timed, names_row):
    turning = Rotation.from_euler("ZYX", np.outer(TIME, [400, 20, -30]), degrees=True)
    labels = [*"XYZ", "Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{at}]" for at in range(9)), ""]
    rows = [("NO_OF_FRAMES", 51), ("FREQUENCY", 50), ("EVENT", "go", 3, 0.06), ("BODY_NAMES", "pad", "cf 1")]
    rows += [["Frame", "Time"] * is_timed + labels * (1 + ("every" in names_row))] * (names_row != "none")
    for row, matrix in enumerate(turning.as_matrix()):
        pose = [row, 20, 800, 1, 2, 3, 0.3, *matrix.T.ravel().round(5)] if row != 7 else [0] * 16
        rows.append([row + 1, row / 50] * is_timed + [5] * 7 + [*np.eye(3).ravel(), "", *pose, ""])
    found, seen = read_signals(read(text(*rows, delimiter="\t"), body="cf 1")), np.arange(51) != 7
    assert (found.time, found.net_yaw) == (pytest.approx(TIME), pytest.approx(np.radians(400), abs=1e-4))
    errors = Rotation.from_quat(found.attitude[seen], scalar_first=True) * turning[seen].inv()
    assert errors.magnitude().max() < 1e-4
    assert (found.position[50].tolist(), np.isnan(found.position[7]).all()) == ([0.05, 0.02, 0.8], True)
    shortened = read(text(*rows[:-1], delimiter="\t"), body="pad")
    assert ["NO_OF_FRAMES is 51" in each for each in shortened.warnings] == [True] * (not is_timed)


STAMPED = "header,seq,stamp,secs,nsecs,frame_id"
DUMPS = {
    "pose": (f"{STAMPED},pose,position,x,y,z,orientation,x,y,z,w", "{h},,,1,2,3,,{q}"),
    "tf": (
        f"transforms,-,{STAMPED},child_frame_id,transform,translation,x,y,z,rotation,x,y,z,w",
        ",{h},cf1,,,1,2,3,,{q}",
    ),
    "tf with a cell for its mark": (
        f"transforms,-,{STAMPED},child_frame_id,transform,translation,x,y,z,rotation,x,y,z,w",
        ",,{h},cf1,,,1,2,3,,{q}",
    ),
    "odometry": (
        f"{STAMPED},child_frame_id,pose,pose,position,x,y,z,orientation,x,y,z,w,covariance,"
        "twist,twist,linear,x,y,z,angular,x,y,z,covariance",
        '{h},cf1,,,,1,2,3,,{q},"[0.0, 0.0]",,,,0,0,0,,0,0,1.5708,"[0.0, 0.0]"',
    ),
}


@pytest.mark.parametrize("kind", DUMPS)
@pytest.mark.parametrize("recorded", ["{}", "{:.5E}"], ids=["whole", "rounded by a spreadsheet"])
def test_the_common_dump_of_a_topic_is_read_by_its_headings(read, summary, kind, recorded):
    rows = []
    for row in range(51):
        stamp = 17 * 10**17 + row * 2 * 10**7
        head, q = ",{},,{},{},world".format(row, *divmod(stamp, 10**9)), ",".join(map(str, xyzw(1.8 * row)))
        rows.append((recorded.format(stamp), DUMPS[kind][1].format(h=head, q=q)))
    log = read(text(("rosbagTimestamp", DUMPS[kind][0]), *rows))
    found = summary(log)
    assert (found.samples, found.duration_s, found.net_yaw_deg) == pytest.approx((51, 1, 90), abs=1e-3)
    assert found.peak_yaw_rate_deg_s == (pytest.approx(90, abs=0.01) if kind == "odometry" else None)
    assert read_signals(log).position[0].tolist() == [1, 2, 3]
    if kind == "pose":  # a map may still name the columns as they stand
        mapped = read(text(("rosbagTimestamp", DUMPS[kind][0]), *rows), "battery: {column: z#1, unit: V}")
        assert read_signals(mapped).battery[0] == 3


def test_plotjugglers_export_gives_each_body_its_own_topics_and_rows(read, summary):
    topics = ["/cf1/pose/pose/orientation", "/tf/world/cf2/rotation", "/cf1/cmd_full_state/pose/orientation"]
    names = [f"{topic}/{part}" for topic in topics for part in "xyzw"]
    names += [f"/cf2/imu/angular_velocity/{part}" for part in "xyz"]
    rows = []
    for t in TIME:
        for at, values in enumerate([xyzw(90 * t), xyzw(-30 * t), xyzw(5), [0, 0, np.radians(-30)]]):
            rows.append([1.7e9 + t + at / 1000, *[""] * 4 * at, *values, *[""] * (15 - 4 * at - len(values))])
    content = text(["__time", *names], *rows)
    with pytest.raises(InputError, match=r"pick one with --body: cf1, cf2$"):
        read(content)
    one, two = (summary(read(content, body=body)) for body in ("cf1", "cf2"))
    assert (one.samples, one.net_yaw_deg, one.peak_yaw_rate_deg_s) == (51, pytest.approx(90, abs=1e-3), None)
    assert (two.duration_s, two.net_yaw_deg, two.peak_yaw_rate_deg_s) == pytest.approx((1, -30, 30), abs=1e-3)
    mapped = read(content, f"attitude: {{columns: [{', '.join(np.roll(names[4:8], 1))}], unit: quaternion}}")
    assert summary(mapped).net_yaw_deg == pytest.approx(-30, abs=1e-3)


def test_plotjugglers_export_of_crazyswarm2s_odometry_has_its_rate_in_degrees(read, summary):
    names = [f"/cf7/odom/pose/pose/orientation/{part}" for part in "xyzw"]
    names += [f"/cf7/odom/twist/twist/angular/{part}" for part in "xyz"]
    content = text(["__time", *names], *([t, *xyzw(10), 0, 0, 3 * np.cos(9 * t)] for t in TIME))
    assert summary(read(content)).peak_yaw_rate_deg_s == pytest.approx(3)


@pytest.mark.parametrize(
    ("clock", "prefix"),
    [
        ("__time", "cf1/pose/pose/orientation/"),
        ("field.transforms0.header.stamp,time_s", "field.transforms0.transform.rotation."),
    ],
)
def test_a_relative_topic_and_rostopics_table_of_tf_are_recognised(read, summary, clock, prefix):
    rows = ([t] * len(clock.split(",")) + xyzw(90 * t) for t in TIME)
    found = summary(read(text([clock, *(prefix + part for part in "xyzw")], *rows)))
    assert found.net_yaw_deg == pytest.approx(90, abs=1e-3)


def test_qualisyss_export_of_markers_says_that_it_has_no_body(read):
    rows = [("FREQUENCY", 50), ("MARKER_NAMES", "a", "b"), *([t, 2, 3, 4, 5, 6] for t in TIME)]
    with pytest.raises(InputError, match="holds no rigid body"):
        read(text(*rows, delimiter="\t"))


def test_a_title_above_a_table_without_names_is_no_header(read, summary):
    content = "# ground truth\n" + text(*([t, *xyzw(90 * t)] for t in TIME), delimiter=" ")
    with pytest.raises(InputError, match="has no row with a name for each column") as refusal:
        read(content)
    found = summary(read(content, "\n".join(re.findall("`(.*?)`", str(refusal.value)))))
    assert (found.samples, found.net_yaw_deg) == pytest.approx((51, 90), abs=1e-3)


def test_a_smooth_climb_in_the_first_column_is_not_proposed_as_the_clock(read):
    with pytest.raises(InputError, match=r"such as `time: \{rate: 100\}`$"):
        read(text(*([round(0.1 + 0.3 * t + 0.05 * t**2, 5), 2] for t in TIME)))


def test_only_cfclients_files_of_one_connection_are_joined(tmp_path, summary):
    def write(name, column, start, value):
        rows = ((1000 * start + 20 * row, value(row / 50)) for row in range(500))
        (tmp_path / f"{name}.csv").write_text(text(("Timestamp", column), *rows))

    write("Att-20240131T12-00-05", "stabilizer.yaw", 20, lambda t: 10 * t)
    write("Gyro-z-20240131T12-00-08", "gyro.z", 23, lambda t: 10 + np.sin(t) / 10)
    write("Gyro-z-20240131T12-00-45", "gyro.z", 60, np.sin)  # later in the same connection
    write("Battery-20240131T12-30-05", "pm.vbat", 20, lambda _: 4)  # after a restart
    (tmp_path / "Empty-20240131T12-00-05.csv").write_text("Timestamp,motor.m1\n")
    for paths in ([tmp_path], sorted(tmp_path.iterdir())):
        joined, *others = find_logs(paths)
        assert [path.name[:6] for path in others] == ["Batter", "Empty-", "Gyro-z"]
        found = summary(load_log(joined))
        assert (found.net_yaw_deg, found.peak_yaw_rate_deg_s) == pytest.approx((99.8, 10.1), abs=1e-3)
    assert list(load_log(tmp_path / joined.name).streams) == ["table"]
    with pytest.raises(InputError, match="holds 4 logs; name one of them"):
        load_log(tmp_path)


@pytest.mark.parametrize(
    ("column", "starts", "rows", "logs"),
    [
        ("gyro.z", (20_000, 20_010), 500, 1),
        ("stabilizer.yaw", (20_000, 20_010), 500, 2),
        ("gyro.z", (20_000, 23_000), 350, 2),
        ("gyro.z", (20_000, 20_010), 300, 2),
        ("gyro.z", (0, 0), 500, 2),
    ],
    ids=["one connection", "two flights", "another start", "another end", "not the vehicle's clock"],
)
def test_renamed_files_are_joined_only_if_their_clocks_agree_at_both_ends(
    tmp_path, column, starts, rows, logs
):
    for name, variable, start, count in zip(
        "ab", ("stabilizer.yaw", column), starts, (500, rows), strict=True
    ):
        numbers = ((start + 20 * row, row / 10) for row in range(count))
        (tmp_path / f"{name}.csv").write_text(text(("Timestamp", variable), *numbers))
    found = find_logs([tmp_path])
    assert (len(found), len(load_log(found[0]).streams)) == (logs, 3 - logs)


@pytest.mark.parametrize("steps", [[1, 1], [0.03, 2.5, 0.4]], ids=["slow", "key frames"])
def test_the_hint_knows_unix_time_and_the_usual_order_of_a_tilted_bodys_quaternion(read, steps):
    rows = ([round(1.7e9 + t, 2), 1, 2, 3, 0.8, 0, 0.6, 0] for t in np.cumsum(steps * 20))
    with pytest.raises(InputError, match=r"\{column: 1, unit: s\}.*columns: \[8, 5, 6, 7\]"):
        read(text(*rows, delimiter=" "))
