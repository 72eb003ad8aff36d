"""Measured values, for the screen and for --json."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from flight.analysis.fitting.estimate import Estimate
from flight.cli.output import printable


def print_estimates(estimates: Mapping[str, Estimate], units: Mapping[str, str]) -> None:
    for name, found in estimates.items():
        label = name.removesuffix("_s").removesuffix("_m").removesuffix("_deg").replace("_", " ")
        fitted = found.value is not None and found.r_squared is not None
        origin = f" (from the {found.source}, R² {found.r_squared:.3f})" if fitted else ""
        print(printable(f"{label:14}{found.describe(units[name])}{origin}"))


def quality_of(estimates: Mapping[str, Estimate]) -> dict[str, dict[str, Any]]:
    return {name: asdict(found) for name, found in estimates.items()}
