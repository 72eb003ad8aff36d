"""The manual is run: its `sh` and `python` blocks need no hardware."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from flight.mission.campaign.experiment import load_experiment
from flight.params import load_params

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "logs/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words and words[0] in ("flight", "scripts/flight")]


def pages(having):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if having(page)], ids=lambda page: page.name
    )


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "logs").mkdir()
    shutil.copy(ROOT / "logs/example-simulated.ulg", tmp_path / "logs")
    return tmp_path


@pages(commands)
def test_the_commands_succeed(page, flight, folder):
    for arguments in commands(page):
        result = flight(*arguments)
        assert result.returncode == 0, (arguments, result.stderr)


@pages(lambda page: blocks(page, "python"))
def test_the_python_runs_and_uses_only_public_names(page, folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    code = "\n".join(blocks(page, "python"))
    assert not re.search(r"(from|import) flight\.", code)
    assert subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, check=True).stdout


@pages(lambda page: blocks(page, "yaml") and page.name != "replay.md")
def test_the_parameter_and_experiment_files_load(page, folder):
    for text in blocks(page, "yaml"):
        (folder / "shown.yaml").write_text(text, encoding="utf-8")
        load = load_experiment if "pairs:" in text else load_params
        assert load(folder / "shown.yaml") != load()


@pages(lambda page: True)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings]


def test_each_equations_function_exists():
    places = re.findall(r"`([\w/]+\.py)`: `(\w+)`", (ROOT / "docs/method.md").read_text(encoding="utf-8"))
    assert len(places) >= 9
    for file, function in places:
        assert f"def {function}(" in (ROOT / "flight" / file).read_text(encoding="utf-8")


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
