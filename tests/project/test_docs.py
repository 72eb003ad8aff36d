"""The manual is run. tests/end_to_end/test_manual.py runs the commands that need the virtual lab."""

import json
import math
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from typer.main import get_command

import flight
from flight.cli.main import app
from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.variant_checks import require_flyable
from flight.mission.flying.diagnosis import Cause
from tests.project.manual import PAGES, ROOT, SCRIPT, blocks, read

# A page's commands share one process, as starting takes longer than most of them do.
RUN_COMMANDS = """
import json, sys
from flight.cli.main import app
for arguments, status in json.loads(sys.argv[1]):
    assert (app(arguments, standalone_mode=False) or 0) == status, arguments
"""


def commands(page):
    runnable = [block for block in blocks(page) if not (block.needs_hardware or block.needs_server)]
    return [command for block in runnable for command in block.commands]


def program(page):
    return "\n".join(block.text for block in blocks(page) if block.language == "python" and not block.file)


def settings_files(page):
    return [block for block in blocks(page) if block.language == "yaml" and block.file != "map.yaml"]


def pages(having=lambda page: True):
    chosen = [page for page in PAGES if having(page)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    """Holds the example log, and the example files of the page."""
    (tmp_path / "logs").mkdir()
    shutil.copy(ROOT / "logs/example-simulated.ulg", tmp_path / "logs")
    for block in blocks(page):
        if block.file:
            (tmp_path / block.file).write_text(block.text, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    return tmp_path


def run_python(folder, *arguments):
    result = subprocess.run([sys.executable, "-c", *arguments], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pages(commands)
def test_the_commands_end_as_the_page_says(page, folder):
    run_python(folder, RUN_COMMANDS, json.dumps(commands(page)))


@pages(program)
def test_the_python_runs_and_uses_only_public_names(page, folder):
    assert not re.search(r"(from|import) flight\.", program(page))
    assert run_python(folder, program(page))


@pages(settings_files)
def test_the_parameter_and_experiment_files_can_be_flown(page, folder):
    for block in settings_files(page):
        if re.search("^(pairs|references):", block.text, re.M):
            require_flyable(load_experiment(folder / block.file), flight.load_params())
        else:
            assert flight.load_params(folder / block.file) != flight.load_params()


@pytest.mark.parametrize("page", [ROOT / "docs/replay.md"], ids=["replay.md"])
def test_the_column_map_reads_the_table_that_it_describes(page, folder):
    rows = [f"{frame},0,0,{frame},9,9,9,{frame},0,500" for frame in range(50)]
    (folder / "other.csv").write_text("\n".join(["Frame,phi,theta,psi,X,Y,Z,X,Y,Z", *rows, ""]))
    signals = flight.read_signals(flight.load_log(folder / "other.csv", folder / "map.yaml"))
    assert (signals.time[-1] - signals.time[0], signals.yaw[-1]) == pytest.approx((0.49, math.radians(49)))
    assert signals.position[-1] == pytest.approx([0.049, 0, 0.5])


@pages()
def test_no_block_escapes_these_tests(page):
    for block in blocks(page):
        lines = [line for line in block.text.splitlines() if not line.startswith(("scripts/test ", SCRIPT))]
        if block.language == "sh":
            assert block.needs_hardware or len(block.commands) == len(lines), block.text
        elif block.language == "text":
            assert not re.search(r"^(flight|python|pip) ", block.text, re.M), block.text
        else:
            assert block.file or block.language == "python", block.text


@pages()
def test_the_commands_that_are_not_run_have_real_options(page):
    """Those that need hardware, and those within a sentence."""
    known = get_command(app).commands
    named = [shlex.split(text) for text in re.findall(r"`flight ([a-z][^`]*)`", read(page))]
    for name, *words in named + [words for block in blocks(page) for words, _ in block.commands]:
        options = {option for parameter in known[name].params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= options, name


@pages()
def test_the_links_and_the_named_files_exist(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings]
    for name in re.findall(r"`((?:flight|scripts|tests)/[\w/.]*)`", read(page)):
        assert (ROOT / name).exists(), name


def test_the_pages_that_the_code_names_exist():
    sources = [path for folder in ("flight", "scripts") for path in (ROOT / folder).rglob("*.py")]
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", read(path))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_each_equations_function_exists():
    places = re.findall(r"`([\w/]+\.py)`: `(\w+)`", read(ROOT / "docs/method.md"))
    assert len(places) >= 9
    for file, function in places:
        assert f"def {function}(" in read(ROOT / "flight" / file)


def test_every_cause_is_explained():
    assert [cause.value for cause in Cause if f"`{cause.value}`" not in read(ROOT / "docs/aborts.md")] == []


def test_the_readme_lists_every_page():
    readme = read(ROOT / "README.md")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
