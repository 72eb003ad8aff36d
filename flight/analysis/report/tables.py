"""The report's tables as rows for CSV: unrounded, and each row saying whether it is simulated."""

import csv
import io
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from flight.analysis.common.groups import Group
from flight.analysis.common.runs import Case
from flight.analysis.common.statistics import Saving
from flight.analysis.common.variants import Values, as_written, varied_keys
from flight.analysis.replay.summary import Summary
from flight.analysis.report import paper
from flight.analysis.report.gallery import SetView
from flight.analysis.report.run_sets import Finding, RunSet
from flight.analysis.report.tracking import ERRORS, RESPONSES, Result
from flight.logbook.export import text_cell

Row = dict[str, Any]


def csv_files(views: list[SetView], foreign: dict[str, Summary]) -> dict[str, bytes]:
    """By file name. A table without rows has no file."""
    makers = {
        "summary": summary_rows,
        "savings": saving_rows,
        "runs": run_rows,
        "events": event_rows,
        "parameters": parameter_rows,
        "lab": lab_rows,
    }
    tables = {name: [row for view in views for row in make(view.runs)] for name, make in makers.items()}
    tables["dry-run"] = [row for view in views for row in dry_run_rows(view)]
    results = [(view.runs, one) for view in views for each in view.references for one in each.tracked.results]
    tables["tracking"] = [_tracking_row(*each) for each in results]
    tables["bode"] = [row for each in results for row in _bode_rows(*each)]
    tables["logs"] = [_foreign_row(name, summary) for name, summary in foreign.items()]
    return {f"{name}.csv": _as_csv(rows) for name, rows in tables.items() if rows}


def summary_rows(runs: RunSet) -> Iterator[Row]:
    for group in runs.at_pairs:
        yield _origin(runs) | {
            **_pair(group.case),
            **_series(group),
            "runs": len(group.runs),
            "counted": len(group.costs),
            "gamma_mean": group.mean,
            "gamma_deviation": group.deviation,
            "gamma_min": min(group.costs, default=None),
            "gamma_max": max(group.costs, default=None),
            "paper_gamma": runs.published(group),
            **_saving(group.saving),
            "different_way": group.differs,
            "worst_beats_best": group.always_better,
            "delivered_mean": group.mean_of("gamma_delivered"),
            **_saving(group.delivered_saving, "delivered_"),
            "settling_mean_s": group.mean_of("settling_s"),
        }


def saving_rows(runs: RunSet) -> Iterator[Row]:
    is_papers = paper.is_its_campaign(runs.flown)
    for one in runs.findings:
        yield _origin(runs) | {
            **_series(one),
            "pairs": one.pairs,
            **_saving(one.saving),
            "paper_saving": paper.MEAN_SAVING if is_papers and one.series == "mps" else None,
            "pairs_different_way": one.differing,
            "pairs_worst_beats_best": one.always_better,
            **_saving(one.delivered_saving, "delivered_"),
        }


def run_rows(runs: RunSet) -> Iterator[Row]:
    for one in runs.flown:
        checked = ("samples", "mismatches", "sigma_mismatches", "max_torque_error")
        yield {
            **_origin(runs),
            "log": one.name,
            **{key: one.info.get(key) for key in ("experiment", "index", "repeat", "started")},
            **{key: value for key, value in asdict(one.run).items() if key not in ("log", "variant", "bode")},
            **_varied(one.run.variant),
            **{f"mirror_{key}": getattr(one.verdict, key, None) for key in checked},
            **asdict(one.health),
            "concerns": "; ".join(one.concerns),
            "notes": one.notes,
        }


def event_rows(runs: RunSet) -> Iterator[Row]:
    for one in runs.flown:
        for event in one.events:
            yield _origin(runs) | {
                "log": one.name,
                "time_s": event.time,
                "level": event.level,
                "text": event.text,
            }


def parameter_rows(runs: RunSet) -> Iterator[Row]:
    for name in varied_keys(one.settings for one in runs.flown):
        for value, count in runs.values_of(name).items():
            yield _origin(runs) | {"parameter": name, "value": value, "runs": count}


def lab_rows(runs: RunSet) -> Iterator[Row]:
    names = ("latency_s", "body_roll_deg", "body_pitch_deg", "body_yaw_deg")
    keys = ("quantity", "setting", "seen", "standard_error", "refusal")
    for name, values in zip(names, runs.lab, strict=True):
        yield _origin(runs) | dict(zip(keys, (name, *values), strict=True))


def dry_run_rows(view: SetView) -> Iterator[Row]:
    for one in view.dry_runs:
        group = one.flown
        yield _origin(view.runs) | {
            **_pair(group.case),
            **_series(group),
            "gamma_flown": group.mean,
            "gamma_simulated": one.run and one.run.gamma_exp,
            "gamma_difference": one.cost_difference,
            "settling_flown_s": group.mean_of("settling_s"),
            "settling_simulated_s": one.run and one.run.settling_s,
            "settling_difference_s": one.settling_difference,
            "trouble": one.trouble,
        }


def _tracking_row(runs: RunSet, result: Result) -> Row:
    group, metrics = result.group, (*ERRORS, "settling_s", "saturated_share", *RESPONSES)
    return _result_names(runs, result) | {
        "runs": len(group.runs),
        "counted": len(group.costs),
        "gamma_mean": group.mean,
        "gamma_deviation": group.deviation,
        **_saving(group.saving),
        "delivered_mean": group.mean_of("gamma_delivered"),
        **_saving(group.delivered_saving, "delivered_"),
        **{metric: group.mean_of(metric) for metric in metrics},
    }


def _bode_rows(runs: RunSet, result: Result) -> Iterator[Row]:
    for number, bode in enumerate(result.group.each("bode"), 1):
        for point in zip(*vars(bode).values(), strict=True):
            yield _result_names(runs, result) | {"run": number} | dict(zip(vars(bode), point, strict=True))


def _result_names(runs: RunSet, result: Result) -> Row:
    return _origin(runs) | {
        "simulated": runs.simulated or result.is_dry_run,
        "dry_run": result.is_dry_run,
        "reference": result.name,
        **_series(result.group),
    }


def _foreign_row(name: str, summary: Summary) -> Row:
    figures = ("format", "samples", "duration_s", "net_yaw_deg", "peak_yaw_rate_deg_s", "simulated")
    return {
        "log": name,
        **{key: getattr(summary, key) for key in figures},
        "warnings": "; ".join(summary.warnings),
    }


def _as_csv(rows: list[Row]) -> bytes:
    """With a byte order mark, without which Excel misreads Γ and σ. Keys that some rows lack come last."""
    text, names = io.StringIO(), varied_keys(rows)
    writer = csv.writer(text)
    lines: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
    writer.writerows([text_cell(cell) if isinstance(cell, str) else cell for cell in line] for line in lines)
    return text.getvalue().encode("utf-8-sig", "replace")


def _pair(pair: Case) -> Row:
    return dict(zip(("omega0", "psi0_deg"), pair, strict=True))


def _series(one: Group | Finding) -> Row:
    return {"controller": one.controller, **_varied(one.variant)}


def _varied(variant: Values) -> Row:
    return {key: as_written(value) if isinstance(value, tuple) else value for key, value in variant.items()}


def _origin(runs: RunSet) -> Row:
    return {"set": runs.number, "simulated": runs.simulated}


def _saving(saving: Saving | None, prefix: str = "") -> Row:
    values = (saving.value, saving.low, saving.high) if saving else (None, None, None)
    return {f"{prefix}saving{end}": value for end, value in zip(("", "_low", "_high"), values, strict=True)}
