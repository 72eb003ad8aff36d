"""Fills the templates. Jinja escapes all that is put into them."""

import base64
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from flight.analysis.common.statistics import CONFIDENCE
from flight.analysis.common.style import colour, display_name
from flight.analysis.report import paper, words
from flight.analysis.report.chart import for_page, packed
from flight.analysis.report.flown import Flown
from flight.analysis.report.folder import MARKER
from flight.analysis.report.gallery import MAX_DETAILS, MAX_SERIES, Contents, ForeignView, Picture, SetView
from flight.analysis.report.page_tables import differences_table, events_table, runs_table
from flight.analysis.report.run_sets import differing_settings
from flight.control.names import SETTLED_DEG
from flight.plural import counted

MAX_ROWS = 1000  # of events, and of concerns, on the page


def render(contents: Contents, skipped: Sequence[str], folder: str, files: dict[str, bytes]) -> bytes:
    sets, foreign, flights = contents.sets, contents.foreign, contents.flights
    flown, run_sets = [one for view in sets for one in view.runs.flown], [view.runs for view in sets]
    timelines = {view.flight.number: view for view in contents.timelines}
    links = {leg.name: view.flight.link(*leg.span) for view in contents.timelines for leg in view.flight.legs}
    differences = differing_settings(flown)
    template = _environment().get_template("page.html")
    pieces = template.generate(
        folder=folder,
        files=files,
        links=links,
        sets=sets,
        confidence=CONFIDENCE,
        title=_title(flown, foreign),
        facts=_facts(flown, foreign),
        flown=flown,
        foreign=foreign,
        flights=flights,
        timelines=timelines,
        incidents=contents.incidents,
        plotly=_plotly() if timelines or any(one.chart for one in foreign) else "",
        runs_table=runs_table(run_sets, links),
        events_table=events_table(flights, timelines, MAX_ROWS),
        differences_table=differences_table(run_sets, differences),
        skipped=skipped,
        simulated=sum(one.run.simulated for one in flown),
        verdicts=[one.verdict for one in flown if one.verdict],
        disagreeing=[one for one in flown if one.mismatch],
        concerns=[(one.name, text) for one in flown for text in one.concerns],
        events=sum(len(leg.events) for flight in flights for leg in flight.legs),
        differences=differences,
        distinctions=_distinctions(sets),
        marker=MARKER,
        paper=paper,
        settled_deg=SETTLED_DEG,
        max_details=MAX_DETAILS,
        max_rows=MAX_ROWS,
        max_series=MAX_SERIES,
        faults=Counter(str(one.info["faults"]) for one in flown if "faults" in one.info),
        notes=Counter(one.notes for one in flown if one.notes),
    )
    # As one string, the page would take two to four bytes for each character.
    html = b"".join(piece.encode(errors="replace") for piece in pieces)
    return html.replace(b"<nav></nav>", _navigation(html, len(sets)).encode(), 1)


@cache
def _environment() -> Environment:
    """Kept, as compiling the templates takes longer than filling them."""
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # there are no constants worth folding
    )
    environment.filters |= {
        **{show.__name__: _or_dash(show) for show in (words.number, words.percent, words.scientific)},
        **{show.__name__: show for show in (words.case_name, counted, colour, display_name, for_page)},
        "symbols": _symbols,
        "address": _address,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _navigation(html: bytes, sets: int) -> str:
    """A link to each section that has a `data-nav`. Of several sets, only the first section is linked."""
    links: dict[str, str] = {}
    for found in re.findall(rb'<section id="([\w-]+)"[^>]*data-nav="([^"]*)"', html):
        anchor, label = (each.decode() for each in found)
        subject, _, number = anchor.rpartition("-")
        links.setdefault(f"Set {number}" if sets > 1 and subject not in ("", "log") else label, anchor)
    return "<nav>" + "".join(f'<a href="#{anchor}">{label}</a>' for label, anchor in links.items()) + "</nav>"


@cache
def _plotly() -> str:
    """The library's script, as its Python package ships it. Compressed, it takes half the room."""
    return packed(resources.files("plotly").joinpath("package_data/plotly.min.js").read_bytes())


def _title(flown: list[Flown], foreign: list[ForeignView]) -> str:
    names = [str(one.info.get("experiment", one.name)) for one in flown] or [one.name for one in foreign]
    names = list(dict.fromkeys(names))
    return ", ".join(names) if len(names) <= 2 else counted(len(names), "experiment" if flown else "log")


def _distinctions(sets: list[SetView]) -> list[str]:
    """The settings that differ between the sets, and not within any."""
    within = {name for view in sets for name in differing_settings(view.runs.flown)}
    return [name for name in differing_settings([view.runs.flown[0] for view in sets]) if name not in within]


def _facts(flown: list[Flown], foreign: list[ForeignView]) -> list[str]:
    counts = {
        "run": len(flown),
        "pair": len({one.run.case for one in flown if not one.run.reference}),
        "reference": len({one.run.case for one in flown if one.run.reference}),
        "controller": len({one.run.controller for one in flown}),
    }
    days = sorted({str(one.info["started"])[:10] for one in flown if "started" in one.info})
    dates = [" to ".join(dict.fromkeys((days[0], days[-1])))] if days else []
    others = [f"{counted(len(foreign), 'log')} without a maneuver of ours"] * bool(foreign)
    return [counted(count, noun) for noun, count in counts.items() if count] + others + dates


def _symbols(text: str) -> Markup:
    """A heading, with its subscripts and line breaks."""
    return Markup(re.sub("Γ_(exp|delivered)", r"Γ<sub>\1</sub>", str(escape(text))).replace("\n", "<br>"))


def _address(picture: Picture, files: dict[str, bytes]) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(files[f"{picture.name}.svg"]).decode()


def _or_dash(show: Callable[..., str]) -> Callable[..., str]:
    def shown(value: Any, *options: int) -> str:
        return "–" if value is None else show(value, *options)

    return shown
