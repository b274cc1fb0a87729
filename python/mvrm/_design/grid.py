"""Points at which to show one term."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mvrm._arrays import Floats
from mvrm._design.columns import Column, Numbers
from mvrm._design.covariates import Factor
from mvrm._design.frame import Frame
from mvrm._design.part import Part, Term
from mvrm._design.smooths import Smooth


@dataclass(frozen=True, eq=False)
class Grid:
    frame: pd.DataFrame  # the term's variables in the data's units; the first runs slowest
    columns: Floats  # the term's own columns at those points, on the sampler's scale
    # All the part's columns: the term and its margins (g for sm(x, by=g), a and b for a:b) follow the
    # grid, and the other terms stand at their training means.
    design: Floats
    factors: tuple[str, ...]  # the variables that run over levels
    _training: Frame

    @property
    def observed(self) -> pd.DataFrame:
        """The same variables in the training rows, a periodic one folded onto the grid's cycle."""
        return _to_pandas(self._training, list(self.frame.columns), self.factors).set_axis(
            self._training.index
        )


def make_grid(term: Term, part: Part, training: Frame, points: int) -> Grid:
    """Factors run over their levels and up to two numbers over their range; more stand at their medians."""
    if isinstance(points, bool) or not isinstance(points, int | np.integer) or points < 2:
        raise ValueError(f"points must be a whole number of at least 2, not {points!r}.")
    training, spans = _within_one_cycle(term, training)
    as_factor = {c.expression for c in term.recipe.covariates if isinstance(c, Factor)}
    factors = tuple(name for name in term.variables if name in as_factor or training.is_factor(name))
    running = [name for name in term.variables if name not in factors][:2]
    side = points if len(running) < 2 else min(points, math.ceil(4 * math.sqrt(points)))
    axes = {
        name: _levels(training.column(name))
        if name in factors
        else _line(training, name, side if name in running else 1, spans.get(name))
        for name in term.variables
    }
    sizes = [len(axis.missing()) for axis in axes.values()]
    positions = np.arange(math.prod(sizes))
    columns = {
        name: axis.take(positions // math.prod(sizes[at + 1 :]) % sizes[at])
        for at, (name, axis) in enumerate(axes.items())
    }
    frame = Frame(columns, pd.RangeIndex(len(positions)), strict=False)
    design = np.tile(part.column_means, (len(frame), 1))
    for other in part.terms:
        if other is term or (len(term.recipe.covariates) > 1 and set(other.variables) < set(term.variables)):
            design[:, other.columns] = np.column_stack(list(other.values(frame)))
    return Grid(_to_pandas(frame, list(axes), factors), design[:, term.columns], design, factors, training)


def _within_one_cycle(term: Term, training: Frame) -> tuple[Frame, dict[str, tuple[float, float]]]:
    """Fold a periodic variable onto its first cycle, whose ends come second. A grid over many would alias."""
    recipe = term.recipe
    if not isinstance(recipe, Smooth) or not recipe.bases[0].period:
        return training, {}
    variable = recipe.arguments[0]
    name, low, period = variable.expression, variable.low, recipe.bases[0].period * variable.scale
    if not isinstance(name, str) or variable.high - low <= period:
        return training, {}
    folded = _like(training.column(name), low + np.mod(training.numbers(name) - low, period))
    return replace(training, columns=training.columns | {name: folded}), {name: (low, low + period)}


def _like(source: Column, values: Floats) -> Numbers:
    return Numbers(values, source.kind, source.timezone) if isinstance(source, Numbers) else Numbers(values)


def _levels(column: Column) -> Column:
    """One row for each level that occurs, in the order of the levels."""
    return column.take(np.unique(column.labels().codes, return_index=True)[1])


def _line(training: Frame, name: str, points: int, span: tuple[float, float] | None) -> Column:
    values = training.numbers(name)
    low, high = span or (values.min(), values.max())
    line = np.linspace(low, high, points) if points > 1 else np.median(values, keepdims=True)
    return _like(training.column(name), line)


def _to_pandas(frame: Frame, names: list[str], factors: tuple[str, ...]) -> pd.DataFrame:
    """Factors come as Categoricals, which keep the order of their levels and tell them from numbers."""
    table = {name: frame.column(name).series() for name in names}
    for name in factors:
        levels = _levels(frame.column(name)).series()
        table[name] = pd.Series(pd.Categorical(table[name], categories=pd.Index(levels)))
    return pd.DataFrame(table)
