"""Figures, their grids of panels and their legends."""

import math
from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mvrm._plots.style import (
    GREY,
    LABEL,
    LINE_HEIGHT,
    SMALL,
    TITLE,
    literal,
    text_height,
    text_width,
    wrapped,
)

MAX_PANELS = 120
PANEL_WIDTH, PANEL_HEIGHT = 2.3, 1.9  # inches
LABEL_CHARACTERS = 26  # what fits along a panel
_MAX_COLUMNS = 5


class OnceFigure(Figure):
    """Known to pyplot, so that `plt.show()` shows it, yet shown only once in a notebook."""

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        # The inline backend shows a cell's value, and then every figure that pyplot still holds.
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def new_figure(width: float, height: float) -> Figure:
    return plt.figure(figsize=(width, height), layout="constrained", FigureClass=OnceFigure)


def notice(text: str) -> Figure:
    """In place of a plot of something that the model lacks, so that every plot of any fit can be drawn."""
    figure = new_figure(4.5, 0.8)
    axes = figure.add_subplot()
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, fontsize=LABEL)
    return figure


def tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=SMALL, length=2.5, pad=2)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3))
        axis.get_offset_text().set_fontsize(SMALL)
    return axes


def limit_panels(panels: int, advice: str, most: int = MAX_PANELS) -> None:
    if panels > most:
        raise ValueError(f"This figure would have {panels:,} panels, and at most {most} fit. {advice}")


class PanelGrid:
    """A titled column of `depth` panels for each response. A lone response's panels run across instead."""

    def __init__(self, responses: Sequence[str], depth: int) -> None:
        self._lone = len(responses) == 1
        self._titles = [wrapped(name, LABEL_CHARACTERS) for name in responses]
        self._depth = depth
        across = depth if self._lone else len(responses)
        blocks = math.ceil(across / (3 if self._lone else _MAX_COLUMNS))
        self._columns = math.ceil(across / blocks)
        rows = blocks if self._lone else blocks * depth
        zoom = 1.7 if rows * self._columns == 1 else 1.25 if self._columns <= 3 else 1.0
        self.figure = new_figure(self._columns * PANEL_WIDTH * zoom, rows * PANEL_HEIGHT * zoom)
        self._cells = self.figure.add_gridspec(rows, self._columns, hspace=0.06)
        self._panels: dict[tuple[int, int], Axes] = {}
        self._titled: set[int] = set()

    def panel(self, response: int, position: int) -> Axes:
        """A response's panels must be asked for from the top down."""
        block, column = divmod(position if self._lone else response, self._columns)
        cell = (block if self._lone else block * self._depth + position, column)
        axes = self._panels[cell] = tidy(self.figure.add_subplot(self._cells[cell]))
        if self._lone or response not in self._titled:
            axes.set_title(self._titles[response], **literal(TITLE))
            self._titled.add(response)
        return axes

    def finish(self) -> Figure:
        """Drop y labels that repeat along a row, and make room for labels that are long."""
        extra = 0.0
        for row in range(self._cells.nrows):
            panels = [axes for cell, axes in sorted(self._panels.items()) if cell[0] == row]
            if len({axes.get_ylabel() for axes in panels}) == 1:
                for axes in panels[1:]:
                    axes.set_ylabel("")
            extra += text_height(axes.get_title() for axes in panels)
            extra += text_height(axes.get_xlabel() for axes in panels)
            extra += max(map(_turned_tick_height, panels), default=0) - 0.2
            extra += max(map(_clear_offset, panels), default=0)
        grow(self.figure, height=extra)
        return self.figure


def _turned_tick_height(axes: Axes) -> float:
    turned = [label.get_text() for label in axes.get_xticklabels() if label.get_rotation()]
    return 0.8 * text_width(turned, SMALL)


def _clear_offset(axes: Axes) -> float:
    """Move the x label below any offset, such as the year of short dates. Gives the inches that takes."""
    formatter = axes.xaxis.get_major_formatter()
    formatter.format_ticks(list(axes.get_xticks()))
    if not formatter.get_offset():
        return 0.0
    axes.xaxis.labelpad += 72 * LINE_HEIGHT
    return LINE_HEIGHT


def label_axes(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(wrapped(x, LABEL_CHARACTERS + 2), **literal(LABEL))
    axes.set_ylabel(wrapped(y, LABEL_CHARACTERS - 2), **literal(LABEL))


def grow(figure: Figure, *, height: float) -> None:
    figure.set_size_inches(figure.get_figwidth(), figure.get_figheight() + height)


def add_legend(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """Below the panels, in as few rows as the figure's width allows."""
    if not entries:
        return
    labels = [wrapped(label, 46) for label in entries]
    widths = [text_width([label], SMALL) + 0.5 for label in labels]
    for rows in range(1, len(labels) + 1):
        columns = math.ceil(len(labels) / rows)
        if sum(sorted(widths)[-columns:]) <= figure.get_figwidth():
            break
    legend = figure.legend(
        list(entries.values()),
        ["label"] * len(labels),  # matplotlib may drop a label that starts with an underscore
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=SMALL,
        handlelength=1.6,
        columnspacing=1.5,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **literal(SMALL))
    grow(figure, height=0.1 + rows * text_height(labels))
