import re

import pytest

from flight.errors import InputError
from flight.mission.campaign.experiment import load_experiment

PLAIN = "time_s,yaw_deg\n0,0\n1.25,90.5\n1.25,-30\n3,1034.5\n"


@pytest.fixture
def loaded(tmp_path):
    def load(content, entry="{kind: table, file: target.csv}"):
        (tmp_path / "target.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "plan.yaml").write_text(f"references: [{entry}]")
        return load_experiment(tmp_path / "plan.yaml").references[0]

    return load


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").replace("1034", "1.034").encode("utf-8-sig"),
        PLAIN.replace(",", "   ").strip(),
        PLAIN.replace("3,1", "time_s,yaw_deg\n3,1"),
        "My target\n\n# " + PLAIN.replace("1.25,-30", "# the jump\n\n1.25,−30"),
        'n,"Yaw (deg)",Time [s],\n,deg,s\n1,-0,0\n2,90.5,1.25,\n3,-30,1.25\n4,"1,034.5",3e0\n',
    ],
)
def test_a_table_may_be_saved_in_many_ways(loaded, content):
    plain = loaded(PLAIN)
    assert plain.knots[-1][:2] == (1500, pytest.approx(18.0554, abs=1e-4))
    assert loaded(content) == plain


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("yaw_deg", "yaw_rad"), "names the columns time_s and yaw_deg"),
        (PLAIN.replace("yaw_deg", "yaw_deg,yaw_deg"), "line 1: two columns are named yaw_deg"),
        (PLAIN.replace("90.5", ""), "line 3: yaw_deg: is empty"),
        (PLAIN.replace(",90.5", ""), "line 3: yaw_deg: is empty"),
        (PLAIN.replace("1.25,90.5", "s,deg"), "line 3: time_s"),
        (PLAIN.replace("90.5", "inf"), "line 3: yaw_deg: 'inf' is not a finite number"),
        (PLAIN.replace("3,1", "#DIV/0!,1"), "line 5: time_s: '#DIV/0!' is not a finite number"),
        (PLAIN.replace(".", ","), "line 3: has more cells than the header"),
        ("title\n\n" + PLAIN.replace("3,1", "1,1"), "line 7: the time goes back"),
        ("time_s,yaw_deg\n0,0\n", "at least two rows"),
        pytest.param(PLAIN + "3,0\n" * 99_997, "line 100002: the table has more than the limit", id="long"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(loaded, content, message):
    with pytest.raises(InputError, match=rf"target\.csv: .*{re.escape(message)}"):
        loaded(content)


def test_a_file_beyond_the_limit_is_not_read(loaded, monkeypatch):
    monkeypatch.setattr("flight.mission.campaign.table_file.MAX_BYTES", 20)
    with pytest.raises(InputError, match=r"target\.csv: .*limit"):
        loaded(PLAIN)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{kind: table}", r"references\[0\]: file: is missing"),
        ("{kind: table, file: other.csv}", r"other\.csv: cannot be read"),
        ("{kind: table, file: target.csv, duration: 2}", "duration: unknown key"),
        ("{kind: table, file: target.csv}, {kind: table, file: ./target.csv}", "target appears twice"),
    ],
)
def test_a_bad_entry_is_refused(loaded, entry, message):
    with pytest.raises(InputError, match=message):
        loaded(PLAIN, entry)
