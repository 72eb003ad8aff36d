"""The few figures that describe any log, and why some cannot be given."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flight.analysis.common.runs import read_run, tilt
from flight.analysis.common.signals import Signals
from flight.logbook.log import Log


@dataclass(frozen=True)
class Summary:
    """`dataclasses.asdict` gives its JSON entry. A figure that is None has its reason among the warnings."""

    path: Path
    format: str
    samples: int
    duration_s: float
    net_yaw_deg: float | None
    peak_yaw_rate_deg_s: float | None
    gamma_exp: float | None
    warnings: list[str]
    sources: dict[str, str]
    simulated: bool
    gamma_delivered: float | None = None
    body: str | None = None


@np.errstate(all="ignore")
def summarise(log: Log, signals: Signals) -> Summary:
    warnings = log.warnings + signals.warnings
    run = read_run(log)
    net_yaw = run.net_yaw_deg if run and run.net_yaw_deg is not None else _net_yaw(signals, warnings)
    peak = None
    if signals.peak_yaw_rate is None:
        warnings.append(_lacking("peak yaw rate", "gyro rate", signals))
    else:
        peak = math.degrees(signals.peak_yaw_rate)
    if run is None:
        warnings.append("no Γ_exp: it is summed over Stage 3 of a maneuver, and this log holds none")
    elif run.gamma_exp is None:
        warnings.append("no Γ_exp: the log holds no whole record of Stage 3")
    elif run.gamma_delivered is None and log.info.get("format_version") == 1:
        warnings.append("no Γ_delivered: a vehicle did not sum it when logs were of version 1")
    if run and run.outcome != "completed":
        reason = log.info.get("reason", "the log gives no outcome, as when the host is killed")
        warnings.append(f"the maneuver was not completed: {reason}")
    return Summary(
        path=log.path,
        format=log.format,
        samples=len(signals.time),
        duration_s=float(signals.time[-1]),
        net_yaw_deg=net_yaw,
        peak_yaw_rate_deg_s=peak,
        gamma_exp=run.gamma_exp if run else None,
        warnings=warnings,
        sources=signals.sources,
        simulated=log.simulated,
        gamma_delivered=run.gamma_delivered if run else None,
        body=log.body,
    )


def _net_yaw(signals: Signals, warnings: list[str]) -> float | None:
    if signals.net_yaw is None:
        warnings.append(_lacking("net yaw", "attitude", signals))
        return None
    if signals.attitude is not None and (inverted := tilt(signals.attitude) > np.pi / 2).any():
        when = signals.time[inverted][0]
        what = (
            f"the vehicle tumbles at {when:.2f} s" if when else "the body's z axis points down at the start"
        )
        warnings.append(f"no net yaw: {what}, and upside down yaw has no meaning")
        return None
    turned = math.degrees(signals.net_yaw)
    if signals.yaw_doubt:
        warnings.append(f"no net yaw: {signals.yaw_doubt}; the samples alone add up to {round(turned)}°")
        return None
    return turned


def _lacking(figure: str, signal: str, signals: Signals) -> str:
    if signals.mixed:
        return f"no {figure}: the log has no {signal} that is certainly of one body"
    return f"no {figure}: the log has no {signal} in columns of a known unit; --columns can name them"
