"""What the panels of one term show: its estimate on a grid, and the data adjusted for the other terms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvrm._arrays import Flags, Floats, Integers
from mvrm._design import Part, Term
from mvrm._design.columns import level_text
from mvrm._plots.choices import on_rows
from mvrm._plots.scales import Scale
from mvrm._results.effects import effect_curves
from mvrm._results.predictive import Predictive

_LINE_POINTS, _MESH_POINTS = 200, 100
_MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)


@dataclass(frozen=True)
class Places:
    """Grid points or training rows: their position on each axis, and their combination of levels."""

    positions: list[Floats]
    group: Integers


@dataclass(frozen=True)
class Effect:
    part: Part
    term: Term
    scales: list[Scale]  # one for a curve or a factor, two for a surface
    grouping: str  # the factors that are on no axis
    groups: list[str]  # the combinations of their levels that occur in the data
    note: str  # what the x label must add
    grid: Places
    estimate: Floats  # (grid point, response), as are the band's ends
    lower: Floats
    upper: Floats
    rows: Places  # every training row
    drawn: Flags
    points: Floats  # (drawn row, response)
    adjusted: Flags  # by response: whether other terms were taken out of its points

    @property
    def is_surface(self) -> bool:
        return len(self.scales) == 2


def effect_of(predictive: Predictive, part: Part, term: Term, level: float, drawn: Flags) -> Effect:
    design = predictive.design
    factors = design.grid(term, part, 2).factors
    numbers = [name for name in term.variables if name not in factors]
    points = _MESH_POINTS if len(numbers) > 1 else max(_LINE_POINTS, 4 * term.recipe.width)
    grid, estimate, lower, upper = effect_curves(predictive, term.name, part.name, level, points)
    on_axes = numbers[:2] or [factors[0]]
    grouping = [name for name in factors if name not in on_axes]
    scales = [Scale.of(name, grid.frame[name]) for name in on_axes]
    observed = grid.observed
    groups, *codes = _groups(grid.frame[grouping], observed[grouping])
    grid_places, rows = (
        Places([scale.positions(table[name]) for name, scale in zip(on_axes, scales, strict=True)], group)
        for table, group in zip((grid.frame, observed), codes, strict=True)
    )

    notes = [f"at the median of {name}" for name in numbers[2:]]
    if grid._training is not design.training:  # folded
        notes.append("over one period")
    if term.name not in on_axes and _has_twin(part, term):
        notes.append(f"in {term.name}")

    follows_grid = (grid.design != part.column_means).any(axis=0)
    as_on_grid = np.where(follows_grid, part.matrix(grid._training.take(drawn)), part.column_means)
    held = [not follows_grid[other.columns].any() for other in part.terms]
    return Effect(
        part=part,
        term=term,
        scales=scales,
        grouping=", ".join(grouping),
        groups=groups,
        note="".join(f", {note}" for note in notes),
        grid=grid_places,
        estimate=estimate,
        lower=lower,
        upper=upper,
        rows=rows,
        drawn=drawn,
        points=_partial_residuals(predictive, part, drawn, as_on_grid),
        adjusted=np.asarray(part.available[:, held].any(axis=1)),
    )


def _has_twin(part: Part, term: Term) -> bool:
    """Whether some response has another term of the same variables, so that axes alone would not tell."""
    twins = [set(other.variables) == set(term.variables) for other in part.terms]
    having = part.available[:, part.terms.index(term)]
    return bool((part.available[having][:, twins].sum(axis=1) > 1).any())


def fitted_means(predictive: Predictive, columns: Floats) -> Floats:
    """Posterior means in the data's units, shaped (row, response)."""
    design, beta = predictive.design, predictive.beta.mean(axis=0)
    return np.asarray(design.response_center + design.response_scale * (beta[:, 0] + columns @ beta[:, 1:].T))


def _partial_residuals(predictive: Predictive, part: Part, drawn: Flags, as_on_grid: Floats) -> Floats:
    """Each row as it would be with the other terms at their averages, so that it scatters about the curve."""
    design = predictive.design
    rows = on_rows(design, drawn).rows(responses=design.responses)
    residuals = rows.responses() - fitted_means(predictive, rows.mean())
    if part is design.mean or predictive.alpha is None:
        return residuals + fitted_means(predictive, as_on_grid)
    log_ratio = (as_on_grid - rows.variance()) @ predictive.alpha.mean(axis=0).T
    return np.asarray(np.abs(residuals) * np.exp(log_ratio / 2) / _MEAN_ABSOLUTE_NORMAL)


def _groups(grid: pd.DataFrame, observed: pd.DataFrame) -> tuple[list[str], Integers, Integers]:
    """The names of the observed combinations of levels; then each grid point's, or -1, and each row's."""
    if grid.columns.empty:
        return [""], np.zeros(len(grid), dtype=int), np.zeros(len(observed), dtype=int)
    levels = [grid[name].cat.categories for name in grid.columns]
    shape = [len(own) for own in levels]
    on_grid, in_rows = (
        np.ravel_multi_index([table[name].cat.codes.to_numpy() for name in table.columns], shape)
        for table in (grid, observed)
    )
    cells, row_group = np.unique(in_rows, return_inverse=True)
    names = [
        ", ".join(level_text(own[at]) for own, at in zip(levels, np.unravel_index(cell, shape), strict=True))
        for cell in cells
    ]
    return names, pd.Index(cells).get_indexer(pd.Index(on_grid)), row_group
