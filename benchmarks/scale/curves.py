"""Time and peak memory in the number of rows, responses and columns."""

from dataclasses import dataclass, replace
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from benchmarks.common import COLOURS, markdown_table
from benchmarks.scale.cost import cost
from benchmarks.scale.problems import Size

CONSTANT = Size(n=1000, p=10, columns=100)
MODELLED = Size(n=1000, p=10, columns=10, variance_columns=3)
AXES = {"n": "rows, n", "p": "responses, p", "columns": "candidate columns in the mean"}


@dataclass(frozen=True)
class Curve:
    base: Size
    varied: str
    values: tuple[int, ...]

    def sizes(self, quick: bool) -> list[Size]:
        return [replace(self.base, **{self.varied: value}) for value in self.values[: 2 if quick else None]]


CONSTANT_ROWS = Curve(CONSTANT, "n", (1_000, 10_000, 100_000, 1_000_000))
MODELLED_ROWS = Curve(MODELLED, "n", (1_000, 10_000, 30_000, 100_000))
CURVES = (
    CONSTANT_ROWS,
    MODELLED_ROWS,
    Curve(CONSTANT, "p", (2, 5, 10, 20, 50)),
    Curve(MODELLED, "p", (2, 5, 10, 20, 50)),
    Curve(CONSTANT, "columns", (10, 100, 500, 2000)),
    Curve(MODELLED, "columns", (10, 30, 100, 300)),
)


def table(quick: bool) -> str:
    sizes = dict.fromkeys(size for curve in CURVES for size in curve.sizes(quick))
    return markdown_table(cost(size).row() for size in sizes)


def plot(path: Path, quick: bool) -> None:
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    grid = figure.subplots(2, len(AXES), sharex="col", sharey="row")
    for curve in CURVES:
        costs = [cost(size) for size in curve.sizes(quick)]
        values = curve.values[: len(costs)]
        colour = COLOURS[curve.base is MODELLED]
        label = f"{'modelled' if curve.base is MODELLED else 'constant'} variances, from {curve.base}"
        time_axes, memory_axes = grid[:, list(AXES).index(curve.varied)]
        time_axes.loglog(
            values, [1e3 * entry.sweep_seconds for entry in costs], "o-", color=colour, label=label
        )
        memory_axes.loglog(values, [entry.peak_bytes / 1e6 for entry in costs], "o-", color=colour)
        memory_axes.set_xlabel(AXES[curve.varied])
    grid[0, 0].set_ylabel("ms per sweep")
    grid[1, 0].set_ylabel("peak memory of the process, MB")
    for axes in grid.flat:
        axes.grid(color="0.9")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            axis.set_minor_formatter(NullFormatter())
    grid[1, 0].set_yticks([100, 200, 500, 1000, 2000, 5000])
    grid[1, 1].set_xticks([2, 5, 10, 20, 50])
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=120)
