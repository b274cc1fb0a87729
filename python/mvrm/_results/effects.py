"""A response's mean or standard deviation along one term, the others at their training averages."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mvrm._arrays import Floats
from mvrm._results.arguments import whole_number
from mvrm._results.intervals import checked_level, mean_and_interval
from mvrm._results.predictive import BLOCK_VALUES, Predictive

if TYPE_CHECKING:
    from mvrm._design import Grid

_OWN_COLUMNS = ("response", "estimate", "lower", "upper")


def effect_curves(
    predictive: Predictive, term: str, part: str, level: float, points: int
) -> tuple[Grid, Floats, Floats, Floats]:
    """The grid, then the estimate and the band's ends, each shaped (grid row, response)."""
    design, level = predictive.design, checked_level(level)
    grid = design.grid(term, part, whole_number("points", points, 2, 100_000))
    evaluate = predictive.mean if part == "mean" else predictive.sd
    summary = np.empty((3, len(grid.design), predictive.responses))
    size = max(1, BLOCK_VALUES // predictive.sigma2.size)
    for start in range(0, len(grid.design), size):
        at = slice(start, start + size)
        summary[:, at] = mean_and_interval(evaluate(grid.design[at]), level, axis=1)
    summary *= design.response_scale
    if part == "mean":
        summary += design.response_center
    return grid, summary[0], summary[1], summary[2]


def effect_table(predictive: Predictive, term: str, part: str, level: float, points: int) -> pd.DataFrame:
    design = predictive.design
    grid, estimate, lower, upper = effect_curves(predictive, term, part, level, points)
    terms = design.part(part)
    has_term = terms.available[:, terms.terms.index(terms.term(term))]
    variables = grid.frame.rename(columns=lambda name: _free_name(name, grid.frame.columns))
    tables = []
    for j in np.flatnonzero(has_term):
        table = variables.assign(estimate=estimate[:, j], lower=lower[:, j], upper=upper[:, j])
        table.insert(0, "response", design.responses[j])
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _free_name(name: str, taken: pd.Index) -> str:
    """A covariate called like one of the table's own columns gains underscores."""
    if name in _OWN_COLUMNS:
        while name in taken:
            name += "_"
    return name
