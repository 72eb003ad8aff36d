"""Maps of a sweep: each controller's direction of turn, savings, regret and settling time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from flight.analysis.common.style import INK, PAGE, mark_simulated, styled
from flight.analysis.sweeps.hindsight import Judgement
from flight.logbook.log import Array

_WAYS = {"back": "#f3d3cf", "round": "#bcd5f5", "extra": "#d98e04"}
_TITLES = (
    "Direction of\nthe turn",
    "Γₑₓₚ saved over\nthe benchmark (%)",
    "Regret: (Γₑₓₚ + δ)\n/ (hindsight + δ)",
    "Delivered cost saved\nover the benchmark (%)",
    "Settling time (s)",
)
_ROW_HEIGHT = 1.1  # inches


def draw_maps(judged: Sequence[Judgement], omega0: Array, psi0_deg: Array, stem: Path) -> list[Path]:
    """One row for each controller, as PNG and PDF. The pairs are the product of the two sorted axes."""
    with styled():
        figure = Figure((PAGE, 1.0 + _ROW_HEIGHT * len(judged)), layout="constrained")
        figure.suptitle(
            "Line: where the better σ for (10) changes. Grey: aborted, or never settled.", x=0.01, ha="left"
        )
        rows = figure.subplots(len(judged), len(_TITLES), sharex=True, sharey=True, squeeze=False)
        for axes, judgement in zip(rows, judged, strict=True):
            meshes = _draw_row(axes, judgement, omega0, psi0_deg)
        for ax in rows[-1]:
            ax.set_xlabel("ψ0 (°)")
        bars = [
            figure.colorbar(
                mesh, ax=column, location="bottom", aspect=16, pad=0.02, fraction=0.12 / len(judged)
            )
            for mesh, column in zip(meshes, rows.T, strict=True)
        ]
        bars[0].set_ticks(range(3), labels=list(_WAYS))
        bars[2].set_ticks([1, 3, 10, 30], labels=["1", "3", "10", "≥ 30"])
        bars[4].set_ticks([0, 0.5, 1, 1.5], labels=["0", "0.5", "1", "≥ 1.5"])
        for ax, title in zip(rows[0], _TITLES, strict=True):
            ax.set_title(title)
        mark_simulated(figure)
        paths = [stem.with_suffix(suffix) for suffix in (".png", ".pdf")]
        for path in paths:
            figure.savefig(path, dpi=170)
    return paths


def _draw_row(axes: Sequence[Axes], judged: Judgement, omega0: Array, psi0_deg: Array) -> list[Any]:
    def grid(values: Array) -> Array:
        """The mean over the repeats. There is none if one was aborted."""
        return np.where(np.isinf(values), np.nan, values).mean(axis=1).reshape(len(omega0), len(psi0_deg))

    with np.errstate(invalid="ignore"):
        way = np.where(grid(judged.added_turn) > 0, 2, np.rint(grid(judged.turns)))
        saving = 100 * (1 - grid(judged.cost) / grid(judged.benchmark))
        delivered = 100 * (1 - grid(judged.delivered) / grid(judged.benchmark_delivered))
        regret = (grid(judged.cost) + judged.delta) / (grid(judged.hindsight) + judged.delta)
    layers: tuple[tuple[Array, Any, Normalize], ...] = (
        (way, ListedColormap(list(_WAYS.values())), BoundaryNorm([-0.5, 0.5, 1.5, 2.5], 3)),
        (saving, "RdBu", Normalize(-100, 100)),
        (regret, "gist_heat_r", LogNorm(1, 30)),
        (delivered, "RdBu", Normalize(-100, 100)),
        (grid(judged.settling), "viridis_r", Normalize(0, 1.5)),
    )
    x, y = _edges(psi0_deg), _edges(omega0)
    meshes = []
    for ax, (values, colours, norm) in zip(axes, layers, strict=True):
        meshes.append(
            ax.pcolormesh(x, y, np.ma.masked_invalid(values), cmap=colours, norm=norm, rasterized=True)
        )
        ax.set_facecolor("#98a2b3")
        ax.spines[:].set_visible(True)
        ax.grid(False)
    _outline(axes[0], x, y, grid(judged.round_is_better) > 0.5)
    axes[0].set_ylabel(f"{judged.selector.label}\nω0 (rad/s)")
    return meshes


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _outline(ax: Axes, x: Array, y: Array, inside: Array) -> None:
    """Along the cell edges across which `inside` changes."""
    row, column = np.nonzero(inside[:, 1:] != inside[:, :-1])
    ax.vlines(x[column + 1], y[row], y[row + 1], INK, linewidth=0.7)
    row, column = np.nonzero(inside[1:] != inside[:-1])
    ax.hlines(y[row + 1], x[column], x[column + 1], INK, linewidth=0.7)
