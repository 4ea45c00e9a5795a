"""The pictures of train, compare, sweep and advise."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mcs_gym.common.arrays import Floats
from mcs_gym.files.pictures import BLUE, GREEN, GREY, ORANGE, drawing, series
from mcs_gym.market.futures import PAPER_RATE
from mcs_gym.report.statistics import Estimate

MOST_LINES = 12


def band(axes: Axes, x: Any, estimates: Sequence[Estimate], **style: Any) -> Any:
    """A line through the estimates, with their intervals shaded."""
    value, low, high = np.array(estimates).T
    axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    return axes.plot(x, value, **style)[0]


def learning_curve(path: Path, curve: Sequence[Mapping[str, Any]]) -> None:
    steps = [row["steps"] for row in curve]
    with drawing(6.5, 3.8, path) as figure:
        axes = figure.subplots()
        axes.plot(steps, [row["validation_reward"] for row in curve], label="agent", **series(0))
        axes.axhline(
            curve[0]["paper_reward"], color=GREY, linestyle="--", label=f"paper's rate, {PAPER_RATE}"
        )
        axes.set(
            xlabel="training steps", ylabel="mean reward a step", title="On the same validation episodes"
        )
        axes.legend()


def comparison(path: Path, labels: Sequence[str], panels: Mapping[str, Mapping[str, Estimate]]) -> None:
    """Six panels with a row for each label. The first holds differences."""
    with drawing(10.5, 1.8 + 0.5 * len(labels), path) as figure:
        grid = figure.subplots(2, 3, sharey=True)
        for axes, (name, estimates) in zip(grid.flat, panels.items(), strict=True):
            rows = [labels.index(label) for label in estimates]
            value, low, high = np.array(list(estimates.values())).T
            axes.hlines(rows, low, high, colors=BLUE, linewidth=2)
            axes.plot(value, rows, "o", color=BLUE, markersize=6)
            axes.set(xlabel=name, ylim=(len(labels) - 0.4, -0.6))
            axes.xaxis.set_major_locator(MaxNLocator(5))
        grid[0, 0].axvline(0, color=GREY, linestyle="--")
        grid[0, 0].set_yticks(range(len(labels)), [_short(label) for label in labels])


def sweep(
    path: Path, key: str, values: Sequence[str], points: Sequence[tuple[str, str | None]],
    panels: Mapping[str, Sequence[Estimate]],
) -> None:  # fmt: skip
    """`points` gives each estimate's line and its value of `key`; with None, the line is level."""
    try:
        x, numeric = np.array([float(value) for value in values]), True
    except ValueError:
        x, numeric = np.arange(len(values)), False
    names, order = list(dict.fromkeys(name for name, _ in points)), np.argsort(x)
    place = {point: at for at, point in enumerate(points)}
    with drawing(10.5, 6, path) as figure:
        *grid, corner = figure.subplots(2, 3).flat
        for axes, (metric, estimates) in zip(grid, panels.items(), strict=True):
            lines = []
            for index, name in enumerate(names[:MOST_LINES]):
                found = [place.get((name, values[at]), place.get((name, None))) for at in order]
                chosen = [Estimate(np.nan, np.nan, np.nan) if at is None else estimates[at] for at in found]
                value, low, high = np.array(chosen).T
                lines.append(
                    axes.errorbar(x[order], value, [value - low, high - value], capsize=2, **series(index))
                )
            axes.set(xlabel=key, ylabel=metric)
            if not numeric:
                axes.set_xticks(x, [_short(value) for value in values], rotation=25, ha="right")
        corner.set_axis_off()
        title = f"first {MOST_LINES} of {len(names)} lines" if len(names) > MOST_LINES else None
        corner.legend(lines, [_short(name) for name in names[:MOST_LINES]], loc="center", title=title)


def advice(
    path: Path, rates: Floats, means: Mapping[str, Sequence[Estimate]], best: float, span: tuple[float, float]
) -> None:
    labels = {
        "reward": "reward a step",
        "service_quality": "service quality a day",
        "interactions": "overhead: spot interactions a day",
        "cancellations": "cancellations a day",
    }
    with drawing(8.5, 5.6, path) as figure:
        for axes, (name, label) in zip(figure.subplots(2, 2).flat, labels.items(), strict=True):
            band(axes, rates, means[name], **series(0))
            marks = {
                f"best, {best:g}": axes.axvline(best, color=GREEN),
                "does as well": axes.axvspan(*span, color=GREEN, alpha=0.12),
                f"paper, {PAPER_RATE}": axes.axvline(PAPER_RATE, color=ORANGE, linestyle="--"),
            }
            axes.set(xlabel="overbooking rate", ylabel=label)
        figure.legend(marks.values(), marks, loc="outside upper center", ncols=3)


def _short(label: str) -> str:
    return label if len(label) <= 40 else f"…{label[-39:]}"
