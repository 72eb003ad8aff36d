import csv

import numpy as np
import pytest

from flight.analysis.common.signals import read_signals
from flight.errors import InputError
from flight.logbook.load import find_logs, load_log

TIME = np.arange(101) / 50
POSE, ODOMETRY, IMU = "geometry_msgs/PoseStamped", "nav_msgs/Odometry", "sensor_msgs/Imu"


def turned(prefix, time, rate=4.0):
    return {f"{prefix}.w": np.cos(rate * time / 2), f"{prefix}.z": np.sin(rate * time / 2)}


def poses(topic, rate=4.0):
    return [(topic, POSE, t, turned("pose.orientation", t, rate) | {"pose.position.z": 1 + t}) for t in TIME]


def imu(topic, **more):
    fields = {"linear_acceleration.z": 9.81, "orientation.w": 1, "orientation_covariance": [-1] + [0] * 8}
    return [(topic, IMU, t, fields | {"angular_velocity.z": 4 + np.sin(50 * t) / 100} | more) for t in TIME]


def frames(t, **rates):
    return [
        turned("transform.rotation", t, rate) | {"child_frame_id": name, "header.frame_id": "world"}
        for name, rate in rates.items()
    ]


@pytest.mark.parametrize(
    "storage",
    ["bag", "bag bz2", "bag lz4", "db3", "db3 file", "db3 message", "humble", "mcap", "mcap storage"],
)
def test_each_storage_gives_the_same_figures_from_its_folder_or_its_file(bag, summary, storage):
    path = bag(poses("/cf1/pose") + imu("/cf1/imu"), storage)
    assert find_logs([path.parent]) == [path]
    for each in [path, *path.glob("new*")]:
        log = load_log(each)
        found = summary(log)
        assert (found.format, found.body, found.samples, log.warnings) == ("rosbag", "cf1", 101, [])
        assert (found.duration_s, found.net_yaw_deg) == pytest.approx((2, np.degrees(8)))
        assert found.peak_yaw_rate_deg_s == pytest.approx(np.degrees(4.01), abs=0.01)
        assert set(log.streams) == {"/cf1/pose", "/cf1/imu"}


@pytest.mark.parametrize(
    ("kind", "prefix"),
    [
        (ODOMETRY, "pose.pose.orientation"),
        (IMU, "orientation"),
        ("geometry_msgs/Pose", "orientation"),
        ("geometry_msgs/PoseWithCovarianceStamped", "pose.pose.orientation"),
        ("geometry_msgs/TransformStamped", "transform.rotation"),
    ],
)
def test_each_type_of_pose_is_recognised_and_a_rate_left_at_zero_is_none(bag, summary, kind, prefix):
    found = summary(load_log(bag([("/data", kind, t, turned(prefix, t)) for t in TIME])))
    assert (found.net_yaw_deg, found.peak_yaw_rate_deg_s) == (pytest.approx(np.degrees(8)), None)


def test_odometry_in_degrees_a_second_as_crazyswarm2s_python_server_sends_it(bag, summary):
    twist = {"twist.twist.angular.z": np.degrees(4)}
    found = summary(
        load_log(bag([("/cf1/odom", ODOMETRY, t, turned("pose.pose.orientation", t) | twist) for t in TIME]))
    )
    assert found.peak_yaw_rate_deg_s == pytest.approx(np.degrees(4))
    assert "so the rate is read in deg/s" in found.warnings[0]


def odometry(child, parent, yaw, rate, **more):
    fields = {"child_frame_id": child, "header.frame_id": parent} | more
    return [
        (
            "/cf7/odom",
            ODOMETRY,
            t,
            fields | turned("pose.pose.orientation", angle, 1) | {"twist.twist.angular.z": r},
        )
        for t, angle, r in zip(TIME, yaw, rate, strict=True)
    ]


@pytest.mark.parametrize("with_odometry", [False, True])
def test_a_child_under_two_parents_is_two_streams_and_the_one_with_an_attitude_is_used(
    bag, summary, with_odometry
):
    def tf(t, parent, rate):
        return (
            "/tf",
            "tf2_msgs/TFMessage",
            t,
            {"transforms": [frames(t, cf7=rate)[0] | {"header.frame_id": parent}]},
        )

    hidden = tf(1.001, "world", np.nan)
    messages = [hidden, *(tf(t + 0.007, "world", 0) for t in TIME), *(tf(t, "odom", 0.2) for t in TIME)]
    path = bag(messages + odometry("cf7", "world", 0.2 * TIME, 0 * TIME + np.degrees(0.2)) * with_odometry)
    log = load_log(path)
    assert [len(log.streams[f"/tf:cf7@{parent}"]["time"]) for parent in ("odom", "world")] == [101, 102]
    found = summary(log)
    assert (found.samples, found.duration_s, found.net_yaw_deg) == pytest.approx((101, 2, np.degrees(0.4)))
    assert found.peak_yaw_rate_deg_s == (pytest.approx(np.degrees(0.2)) if with_odometry else None)
    assert [load_log(path, body=name).main for name in ("/tf:cf7", "/tf:cf7@world")] == [
        "/tf:cf7@odom",
        "/tf:cf7@world",
    ]


def test_bodies_that_share_a_topic_of_single_messages_are_kept_apart(bag):
    path = bag(odometry("a", "world", TIME, 0 * TIME) + odometry("b", "world", -2 * TIME, 0 * TIME))
    with pytest.raises(InputError, match=r"holds 2 bodies; pick one with --body: a, b$"):
        load_log(path)
    assert [read_signals(load_log(path, body=name)).net_yaw for name in "ab"] == pytest.approx([2, -4])


@pytest.mark.parametrize(("child", "unit"), [("cf7", 1), ("base_link", 1), ("base_link", np.pi / 180)])
def test_the_rate_of_odometry_in_a_hover_is_read_in_its_true_unit(bag, summary, child, unit):
    yaw, rate = np.radians(3) / 6 * np.sin(6 * TIME), 3 * unit * np.cos(6 * TIME)
    found = summary(load_log(bag(odometry(child, "world", yaw, rate))))
    assert found.peak_yaw_rate_deg_s == pytest.approx(3)


def test_a_rate_is_checked_against_the_attitude_beside_it_if_the_chosen_one_cannot_tell(bag, summary):
    yaw, rate = np.radians(3) / 6 * np.sin(6 * TIME), 3 * np.cos(6 * TIME)
    noise = np.random.default_rng(0).normal(0, 0.02, len(TIME))
    cameras = [
        ("/cf7/pose", POSE, t, turned("pose.orientation", a, 1)) for t, a in zip(TIME, noise, strict=True)
    ]
    found = summary(load_log(bag(cameras + odometry("base_link", "world", yaw, rate))))
    assert ("/cf7/pose" in found.sources["attitude"], found.peak_yaw_rate_deg_s) == (True, pytest.approx(3))


def test_crazyswarm2s_unit_is_assumed_only_until_the_attitude_contradicts_it(bag, summary):
    still, turning = (odometry("cf7", "world", rate * TIME, 0 * TIME + 2) for rate in (0, 2))
    assert summary(load_log(bag(still))).peak_yaw_rate_deg_s == pytest.approx(2)
    assert summary(load_log(bag(turning))).peak_yaw_rate_deg_s == pytest.approx(np.degrees(2))


@pytest.fixture
def swarm(bag):
    """cf1 turns one way and cf2 the other, and cf2 is at times hidden from the cameras."""
    messages = imu("/cf1/imu")
    for row, t in enumerate(TIME):
        seen = {"cf2": -2.0, "cf1": 4.0} if row % 10 != 5 else {"cf1": 4.0}
        named = [turned("pose.orientation", t, rate) | {"name": name} for name, rate in seen.items()]
        messages += [
            ("/poses", "motion_capture_tracking_interfaces/NamedPoseArray", t, {"poses": named}),
            ("/tf", "tf2_msgs/TFMessage", t, {"transforms": frames(t, **seen)}),
            ("/cf2/status", "crazyflie_interfaces/Status", t, {"battery_voltage": 3.75}),
            ("/cf2/cmd_full_state", "crazyflie_interfaces/FullState", t, turned("pose.orientation", t, -1)),
            ("/cf2/gyro", "crazyflie_interfaces/LogDataGeneric", t, {"values": [0, 0, -114.6 + row % 2]}),
        ]
    return bag(messages + poses("/cf2/goal", 9), "humble")


def test_a_crazyswarm2_bag_without_definitions_gives_each_body_only_its_own_signals(swarm, tmp_path):
    with pytest.raises(InputError, match=r"holds 2 bodies; pick one with --body: cf1, cf2$"):
        load_log(swarm)
    with pytest.raises(InputError, match="has no body 'cf3'; it holds cf1, cf2"):
        load_log(swarm, body="cf3")
    one, two = (read_signals(load_log(swarm, body=name)) for name in ("cf1", "cf2"))
    assert (one.net_yaw, len(one.time), one.battery, one.reference) == (pytest.approx(8), 101, None, None)
    assert (two.net_yaw, len(two.time), two.rate, two.battery[0]) == (pytest.approx(-4), 91, None, 3.75)
    assert two.reference_yaw[-1] == pytest.approx(-2)
    (tmp_path / "map.yaml").write_text(
        "rate: {stream: /cf2/gyro, columns: [values_0, values_1, values_2], unit: deg/s}"
    )
    mapped = read_signals(load_log(swarm, tmp_path / "map.yaml"))
    assert (mapped.net_yaw, mapped.peak_yaw_rate) == pytest.approx((-4, 2), abs=1e-3)


@pytest.mark.parametrize("unknown", [dict.fromkeys("wxyz", np.nan), {"w": 1}], ids=["NaN", "identity"])
def test_cameras_that_track_a_single_marker_leave_the_attitude_to_the_vehicle(bag, unknown):
    seen = {f"pose.orientation.{axis}": value for axis, value in unknown.items()} | {"name": "cf1"}
    kind = "motion_capture_tracking_interfaces/NamedPoseArray"
    cameras = [("/poses", kind, t, {"poses": [seen | {"pose.position.z": t}]}) for t in TIME]
    assert read_signals(load_log(bag(cameras + poses("/cf1/pose")[::5]))).net_yaw == pytest.approx(8)


def test_the_commands_work_on_a_bag(swarm, flight, tmp_path):
    assert flight("export", swarm, "--csv", "a.csv", "--body", "cf2", "--stream", "/tf").returncode == 0
    exported = read_signals(load_log(tmp_path / "a.csv"))
    assert (len(exported.time), exported.net_yaw) == (91, pytest.approx(-4))
    assert flight("export", swarm, "--csv", "b.csv", "--stream", "/cf2/gyro").returncode == 0
    assert next(csv.DictReader((tmp_path / "b.csv").open()))["recorded_ns"] == "1700000000000000000"
    assert "is the log itself" in flight("export", swarm, "--csv", swarm / "new.db3", "--force").stderr
    assert flight("report", swarm, "--body", "cf1").returncode == 0
    assert "ROS bag, body cf1" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_fixed_frames_and_the_parts_of_a_body_are_no_bodies(bag):
    def tree(t):
        links = [("map", "odom", 0.1), ("odom", "base_link", 4), ("base_link", "wheel", 30)]
        return [frames(t, **{child: rate})[0] | {"header.frame_id": parent} for parent, child, rate in links]

    path = bag([("/tf", "tf2_msgs/TFMessage", t, {"transforms": tree(t)}) for t in TIME], "bag")
    assert read_signals(load_log(path)).net_yaw == pytest.approx(8)
    assert read_signals(load_log(path, body="odom")).net_yaw == pytest.approx(0.2)


def test_a_choice_among_topics_is_told_and_can_be_overruled(bag):
    path = bag(poses("/vicon/cf/cf") + poses("/pose", 3) + imu("/imu/data"))
    log = load_log(path)
    assert "/imu/data names no body, and is taken to be about cf" in log.warnings[0]
    assert "an attitude is also in /pose" in log.warnings[1]
    assert read_signals(log).net_yaw == pytest.approx(8)
    assert read_signals(load_log(path, body="/pose")).net_yaw == pytest.approx(6)


def test_stamps_of_another_clock_are_moved_and_stamps_that_are_not_set_are_not_used(bag):
    since_boot = [(*each[:3], each[3] | {"header.stamp.sec": 50 + int(each[2])}) for each in imu("/cf/imu")]
    unset = [(*each[:3], {"header.stamp.sec": 0, "header.stamp.nanosec": 0}) for each in poses("/other")]
    log = load_log(bag(poses("/cf/pose") + since_boot + unset))
    for name in ("/cf/imu", "/other"):
        assert log.streams[name]["time"] - log.streams["/cf/pose"]["time"] == pytest.approx(0, abs=1e-5)
    assert "/cf/imu is stamped by another clock" in log.warnings[0]
