"""The study's tables and figure."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.common import COLOURS, markdown_table
from benchmarks.simulation.design import CORRELATIONS, COVARIATE_COUNTS, DIMENSIONS, SAMPLE_SIZES

TITLES = {
    "relative_bias": "Relative bias",
    "relative_variance": "Relative variance",
    "bias_against_mrce": "Bias against MRCE",
    "false_inclusion": "False inclusion, per covariate",
    "any_false_inclusion": "False inclusion, at least one",
}


def agreement_table(cells: pd.DataFrame) -> str:
    """The paper gives no errors; with as many replicates as ours, they are taken to be as large as ours."""
    rows = []
    for measure, title in TITLES.items():
        ours = cells[cells["measure"] == measure].dropna()
        ours = ours[(ours["d"] > 1) | (ours["correlation"] == CORRELATIONS[0])]  # one fit serves all five
        if ours.empty:
            continue
        difference = ours["estimate"] - ours["published"]
        errors_apart = difference.abs() / (np.sqrt(2) * ours["error"])
        rows.append(
            {
                "measure": title,
                "cells": len(ours),
                "mean, mvrm": f"{ours['estimate'].mean():.1f}",
                "mean, paper": f"{ours['published'].mean():.1f}",
                "median error": f"{ours['error'].median():.1f}",
                "median error from chain length": f"{ours['chain_error'].median():.2f}",
                "within 2 errors of the paper": int((errors_apart <= 2).sum()),
                "within 3": int((errors_apart <= 3).sum()),
            }
        )
    return markdown_table(rows)


def measure_table(cells: pd.DataFrame, measure: str) -> str:
    """Each entry reads: estimate ± error (published)."""
    return markdown_table(
        {"covariates": count, "n": n, "d": d}
        | {f"correlation {cell['correlation']}": _entry(cell) for _, cell in row.iterrows()}
        for (count, n, d), row in cells[cells["measure"] == measure].groupby(["covariates", "n", "d"])
    )


def _entry(cell: "pd.Series[float]") -> str:
    beside = "" if np.isnan(cell["published"]) else f" ({cell['published']:.1f})"
    return f"{cell['estimate']:.1f} ± {cell['error']:.1f}{beside}"


def plot(cells: pd.DataFrame, path: Path) -> None:
    measures = [name for name in TITLES if cells.loc[cells["measure"] == name, "published"].notna().any()]
    settings = [(count, n) for count in COVARIATE_COUNTS for n in SAMPLE_SIZES]
    figure = Figure(figsize=(12, 0.6 + 2.2 * len(measures)), layout="constrained")
    grid = figure.subplots(len(measures), len(settings), sharey="row")
    for measure, row in zip(measures, grid, strict=True):
        panels = dict(iter(cells[cells["measure"] == measure].groupby(["covariates", "n"])))
        for (count, n), axes in zip(settings, row, strict=True):
            axes.set_visible((count, n) in panels)
            if axes.get_visible():
                _panel(axes, panels[count, n])
            if measure == measures[0]:
                axes.set_title(f"{count} covariate{'s' * (count > 1)}, n = {n}", fontsize="medium")
        first = next(axes for axes in row if axes.get_visible())
        first.set_ylabel(f"{TITLES[measure]} (%)".replace(", ", ",\n"))
        first.tick_params(labelleft=True)
    handles = [
        Line2D([], [], color=colour, label=f"d = {d}") for d, colour in zip(DIMENSIONS, COLOURS, strict=False)
    ]
    handles += [
        Line2D([], [], color="0.3", marker="|", markersize=10, label="mvrm, ± 1 Monte Carlo error"),
        Line2D([], [], color="0.3", marker="o", fillstyle="none", linestyle="", label="published"),
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    figure.supxlabel("correlation between the responses", fontsize="medium")
    figure.savefig(path, dpi=110)


def _panel(axes: Axes, cells: pd.DataFrame) -> None:
    for index, d in enumerate(DIMENSIONS):
        line = cells[cells["d"] == d]
        position = line["correlation"] + 0.02 * (index - 1.5)
        axes.errorbar(position, line["estimate"], line["error"], color=COLOURS[index], linewidth=1.1)
        axes.plot(position, line["published"], "o", color=COLOURS[index], fillstyle="none", markersize=4.5)
    axes.set_xticks(CORRELATIONS)
    axes.grid(axis="y", color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
