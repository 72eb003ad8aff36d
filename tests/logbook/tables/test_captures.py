"""Exports are built here as Motive and Vicon lay them out, from one motion that SciPy converts."""

import re
from functools import partial

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.analysis.common.signals import read_signals
from flight.errors import InputError
from flight.logbook.tables import capture

TIME = np.arange(101) / 100
TURNS = Rotation.from_euler(
    "ZYX", np.column_stack([450 * TIME, 20 * np.sin(5 * TIME), 15 * TIME]), degrees=True
)
PATH = np.column_stack([TIME, 2 * TIME**2, 1 + np.sin(TIME)])  # m
Y_UP = Rotation.from_euler("x", -90, degrees=True)


def rows(*columns):
    cells = np.column_stack(columns).tolist()
    return "".join(",".join(f"{each:.6f}" for each in row).replace("nan", "") + "\n" for row in cells)


def motive(kind="Quaternion", axes=Y_UP, bodies=("cf",), markers=1, hidden=slice(0)):
    """The last body moves, and the others rest."""
    turns = axes * TURNS * axes.inv()
    quaternion = kind == "Quaternion"
    angles = turns.as_quat() if quaternion else turns.as_euler(kind, degrees=True)[:, np.argsort(list(kind))]
    own = np.column_stack([angles, 1000 * axes.apply(PATH), TIME])
    own[hidden] = np.nan
    labels = [("Rotation", axis) for axis in "XYZW"[: 3 + quaternion]]
    labels += [*(("Position", axis) for axis in "XYZ"), ("Mean Marker Error", "")]
    header = [("Rigid Body", body, "1A", *label) for body in bodies for label in labels]
    header += [("Marker", f"Unlabeled {n}", "2B", "Position", axis) for n in range(markers) for axis in "XYZ"]
    starts = [",Type", ",Name", ",ID", ",", "Frame,Time (Seconds)"]
    return (
        f"Format Version,1.23,Take Name,Köln,Export Frame Rate,100.000000,Rotation Type,{kind},"
        "Length Units,Millimeters,Coordinate Space,Global\n\n"
        + "".join(",".join(cells) + "\n" for cells in zip(starts, *header, strict=True))
        + rows(
            TIME * 100, TIME, *[own[[0] * 101]] * (len(bodies) - 1), own, np.full((101, 3 * markers), np.nan)
        )
    )


def vicon(angles, label="Global Angle", units="rad,rad,rad", bodies=("cf",)):
    axes = [*("RX", "RY", "RZ", "RW")[: angles.shape[1]], "TX", "TY", "TZ"]
    own = np.column_stack([angles, 1000 * PATH])
    return (
        "Objects\n100\n,"
        + "".join(f",{label} {body}:{body}" + "," * (len(axes) - 1) for body in bodies)
        + f"\nFrame,Sub Frame,{','.join(axes * len(bodies))}\n,{f',{units},mm,mm,mm' * len(bodies)}\n"
        + rows(TIME * 100 + 1, TIME * 0, *[own[[0] * 101]] * (len(bodies) - 1), own)
    )


HELICAL = TURNS.as_rotvec()
DEVICES = "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fz\n,,N\n1,0,3.5\n1,1,3.5\n\n"
MARKERS = "\nTrajectories\n100\n,,cf:one,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,1.5,2.5,3.5\n"
EXPORTS = {
    "Motive": motive(),
    "Motive with Z up": motive(axes=Rotation.identity()),
    "Motive with 1,200 columns of markers": motive(markers=400),
    "Motive 1.21": re.sub(r"(?m)^,(Type|Name|ID),", ",,", motive()).replace("Time (Seconds)", "Time"),
    "Motive 3": motive().replace("\n,,Rotation", "\n,Parent,,\n,,Rotation"),
    **{f"Motive {order}": motive(order) for order in ("XYZ", "YXZ", "ZXY", "YZX")},
    "Tracker": vicon(HELICAL),
    "Tracker quaternion": vicon(TURNS.as_quat(), "Global Angle (Quaternion)", ",,,"),
    "Tracker Euler": vicon(TURNS.as_euler("XYZ"), "Global Angle (Euler XYZ)"),
    "Tracker Euler, unnamed": vicon(TURNS.as_euler("XYZ")),
    "Tracker among other sections": DEVICES + vicon(HELICAL) + MARKERS,
    "Nexus": vicon(np.degrees(HELICAL), "", "deg,deg,deg").replace("Objects", "Segments"),
}


def assert_is_the_motion(log):
    signals = read_signals(log)
    assert signals.time == pytest.approx(TIME)
    assert (Rotation.from_quat(np.roll(signals.attitude, -1, axis=1)) * TURNS.inv()).magnitude().max() < 1e-5
    assert signals.position == pytest.approx(PATH, abs=1e-6)
    assert np.degrees(signals.net_yaw) == pytest.approx(450, abs=1e-3)


@pytest.mark.parametrize("export", EXPORTS)
def test_each_export_gives_the_motion_in_our_axes_with_no_map(read, export):
    log = read(EXPORTS[export])
    assert_is_the_motion(log)
    assert log.body == "cf"


def decimal_commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def filled_up(text):
    width = max(line.count(",") for line in text.splitlines())
    return "".join(line + "," * (width - line.count(",")) + "\n" for line in text.splitlines())


SAVED = {
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page and Windows line ends": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": lambda text: decimal_commas(text).encode("utf-8-sig"),
    "through a spreadsheet": filled_up,
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("export", ["Motive", "Tracker"])
def test_an_export_as_people_save_it(read, export, how):
    assert_is_the_motion(read(SAVED[how](EXPORTS[export])))


@pytest.mark.parametrize("export", ["Motive", "Tracker"])
def test_decimal_commas_between_commas_are_refused_with_the_cause(read, export):
    with pytest.raises(InputError, match="decimal commas outside quotes"):
        read(EXPORTS[export].replace(".", ","))


@pytest.mark.parametrize(
    "content", [motive(bodies=("wand", "cf 2")), vicon(HELICAL, bodies=("wand", "cf 2"))]
)
def test_one_of_several_bodies_has_to_be_picked(read, summary, content):
    with pytest.raises(InputError, match="holds 2 bodies; pick one with --body: wand, cf 2"):
        read(content)
    with pytest.raises(InputError, match="has no body 'cf3'; it holds wand, cf 2"):
        read(content, body="cf3")
    assert_is_the_motion(read(content, body="CF 2"))
    assert summary(read(content, body="wand")).net_yaw_deg == 0


@pytest.mark.parametrize("export", [motive, partial(vicon, HELICAL)], ids=["Motive", "Tracker"])
def test_bodies_of_one_name_are_numbered_up_to_a_limit(read, monkeypatch, export):
    content = export(bodies=("cf", "cf", "cf"))
    assert_is_the_motion(read(content, body="cf#3"))
    monkeypatch.setattr(capture, "MAX_BODIES", 2)
    with pytest.raises(InputError, match="limit of 2 bodies"):
        read(content)


def test_what_an_export_leaves_unsaid_is_told(read):
    assert read(EXPORTS["Motive"]).warnings == read(EXPORTS["Tracker quaternion"]).warnings == []
    assert "Z is taken" in read(EXPORTS["Motive with Z up"]).warnings[0]
    assert "Y is taken" in read(motive(bodies=("wand", "cf")), body="wand").warnings[0]
    assert "TX, TY and TZ are not used" in read(EXPORTS["Tracker"].replace("mm,mm", "mm,")).warnings[1]
    assert "read as helical" in read(EXPORTS["Tracker"]).warnings[0]


def test_a_hidden_body_costs_the_net_yaw_only_if_it_could_have_turned_unseen(read, summary):
    assert summary(read(motive(hidden=slice(20, 30)))).net_yaw_deg == pytest.approx(450, abs=1e-3)
    assert summary(read(motive(hidden=slice(20, 80)))).net_yaw_deg is None


def test_an_export_of_tracker_4_needs_its_frame_rate(read):
    content = (
        'Frame,Sub Frame,"Object Position - cf",,\n,,"TX","TY","TZ"\nFrames,Frames,"mm","mm","mm"\n'
        + rows(TIME * 100, TIME * 0, 1000 * PATH)
    )
    with pytest.raises(InputError, match="states no frame rate") as refusal:
        read(content)
    signals = read_signals(read(content, re.findall("`(.*)`", str(refusal.value))[0]))
    assert (signals.time[-1], signals.position) == (1, pytest.approx(PATH, abs=1e-6))


def test_a_map_overrules_an_export_and_may_name_its_columns_as_they_stand(read):
    angles = TURNS.as_euler("ZXY")[:, [1, 2, 0]]
    assert_is_the_motion(read(vicon(angles), "attitude: {columns: [RX, RY, RZ], unit: rad, order: zxy}"))
    position = "position: {columns: [X#2, -Z#2, Y#2], unit: mm}"
    assert_is_the_motion(
        read(motive(), f"attitude: {{columns: [W, X#1, -Z#1, Y#1], unit: quaternion}}\n{position}")
    )


def test_an_export_of_markers_alone_is_named(read):
    with pytest.raises(InputError, match="holds no rigid body"):
        read(motive().replace("Rigid Body", "Marker"))
    with pytest.raises(InputError, match="holds no rigid body"):
        read("Format Version,1.23\n\n,Type\n,Name\n,ID\n,\nFrame,Time (Seconds)\n0,0.000000\n1,0.010000\n")
