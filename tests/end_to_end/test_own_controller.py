"""A lab's own controller, from the template to a flight of its C over the wire."""

import json

import pytest

pytestmark = pytest.mark.realtime

MINE = ("--controller", "my_law.py", "--omega0", 4, "--psi0", 90)


def test_from_the_template_to_a_flight_and_its_replay(together):
    def scene(stage):
        def run(*arguments, status=0):
            return stage.finish(stage.launch(*arguments), status)

        def edit(before, after):
            text = law.read_text(encoding="utf-8")
            assert before in text
            law.write_text(text.replace(before, after), encoding="utf-8")

        run("init")
        law = stage.folder / "my_law.py"
        edit("now.Kw @ now.omega_e", "1.1 * (now.Kw @ now.omega_e)")
        (built, *_) = json.loads(run("firmware", "src", "--controller", law, "--json")[0])["controllers"]
        assert f"0x{built['digest']}u" in (stage.folder / "src/files.c").read_text(encoding="utf-8")
        lab = stage.serve(options=["--controller", law])

        edit("100.0", "50.0")  # a gain needs no flashing
        (flown,) = json.loads(run("fly", *lab.options, *MINE, "--yes", "--json")[0])["runs"]
        (replayed,) = json.loads(run("replay", flown["log"], "--controller", law, "--json")[0])["logs"]
        assert (flown["controller"], flown["outcome"]) == ("my-law", "completed")
        assert (replayed["mirror"]["scope"], replayed["mirror"]["streams"]["record"]) == ("law", 1500)

        edit("1.1 *", "1.2 *")
        assert "flash again" in run("fly", *lab.options, *MINE, "--yes", status=2)[1]

    together(scene)
