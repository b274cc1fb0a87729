"""Tables of the parameters: coefficients, selection, correlations and clusters."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mvrm._arguments import fraction, some_of
from mvrm._arrays import Floats
from mvrm._results import labels
from mvrm._results.intervals import checked_level, interval
from mvrm._results.mixing import MIN_DRAWS

if TYPE_CHECKING:
    from mvrm._model import Model
    from mvrm._results.run import Run

_INDICATOR_OF = {"beta": "gamma", "alpha": "delta"}
_ONLY_ON_REQUEST = ("gamma", "delta", "theta", "cluster")
_ENTRIES_AT_ONCE = 256


def summary(model: Model, run: Run, variables: object, level: float) -> pd.DataFrame:
    level = checked_level(level)
    present = list(labels.dimensions(model, run))
    if variables is None:
        variables = [name for name in present if name not in _ONLY_ON_REQUEST]
    names = some_of("variables", variables, present)
    if not names:
        raise ValueError(f"variables must name at least one of {', '.join(present)}.")
    return pd.concat([_variable_summary(model, run, name, level) for name in names])


def inclusion(model: Model, run: Run, part: str) -> pd.DataFrame:
    design = model._design
    terms = design.part(part).terms
    probability = np.empty((len(terms), len(design.responses)))
    if terms:
        indicators = run.pooled("gamma")[..., 1:] if part == "mean" else run.pooled("delta")
        for row, term in enumerate(terms):
            probability[row] = indicators[..., term.columns].any(axis=2).mean(axis=0)
    return pd.DataFrame(
        probability,
        index=pd.Index([term.name for term in terms], name="term"),
        columns=pd.Index(design.responses, name="response"),
    )


def correlations(model: Model, run: Run, level: float) -> pd.DataFrame:
    return _pair_table(model, _upper_triangle(run.correlation), checked_level(level))


def partial_correlations(model: Model, run: Run, threshold: float, level: float) -> pd.DataFrame:
    threshold, level = fraction("threshold", threshold, allow_zero=True), checked_level(level)
    precision = np.asarray(np.linalg.inv(run.correlation))
    root = np.sqrt(precision.diagonal(axis1=1, axis2=2))
    precision /= root[:, :, None]
    precision /= -root[:, None, :]
    partial = _upper_triangle(precision)
    return _pair_table(model, partial, level).assign(probability=(np.abs(partial) > threshold).mean(axis=0))


def coclustering(model: Model, run: Run) -> pd.DataFrame:
    if "cluster" in run.draws:
        cluster, dim = run.pooled("cluster"), labels.clustered_dimension(model)
    else:  # the common prior, or a single response: one cluster holds them all
        cluster, dim = np.zeros((1, len(model.responses)), int), "response"
    together = np.zeros((cluster.shape[1],) * 2)
    for label in np.unique(cluster):
        member = cluster == label
        member = member[member.any(axis=1)].astype(float)  # most labels are unused in most draws
        together += member.T @ member
    names = labels.coordinates(model)[dim]
    return pd.DataFrame(
        together / len(cluster), index=pd.Index(names, name=dim), columns=pd.Index(names, name=f"other_{dim}")
    )


def parameter_draws(model: Model, run: Run, name: str) -> dict[str, Floats]:
    """A variable's entries, named as in `summary`, each shaped (chain, draw)."""
    shown, names = _entries(model, run, name)
    draws = labels.in_data_units(model, run.draws, name)[:, :, shown].astype(float)
    return dict(zip(names, np.moveaxis(draws, 2, 0), strict=True))


def _upper_triangle(matrices: Floats) -> Floats:
    first, second = np.triu_indices(matrices.shape[-1], 1)
    return matrices[..., first, second]


def _pair_table(model: Model, draws: Floats, level: float) -> pd.DataFrame:
    names = pd.Index(model._design.responses)
    first, second = np.triu_indices(len(names), 1)
    return pd.DataFrame({"response": names[first], "other_response": names[second], **_moments(draws, level)})


def _moments(draws: Floats, level: float) -> dict[str, Floats]:
    lower, upper = interval(draws, level, axis=0)
    sd = draws.std(axis=0, ddof=1) if len(draws) > 1 else np.full(draws.shape[1], np.nan)
    return {"mean": draws.mean(axis=0), "sd": sd, "lower": lower, "upper": upper}


def _variable_summary(model: Model, run: Run, name: str, level: float) -> pd.DataFrame:
    shown, row_names = _entries(model, run, name)
    entries = np.flatnonzero(shown)
    values = labels.in_data_units(model, run.draws, name).reshape(run.settings.chains, run.kept, -1)
    tables = []
    for at in np.split(entries, range(_ENTRIES_AT_ONCE, len(entries), _ENTRIES_AT_ONCE)):
        draws = values[..., at].astype(float)
        tables.append(pd.DataFrame(_moments(np.concatenate(draws), level) | _arviz_diagnostics(draws)))
    table = pd.concat(tables).set_axis(pd.Index(row_names, name="parameter"))
    indicator = _INDICATOR_OF.get(name)
    table.insert(4, "inclusion", run.pooled(indicator).mean(axis=0)[shown] if indicator else np.nan)
    return table


def _entries(model: Model, run: Run, name: str) -> tuple[NDArray[np.bool_], list[str]]:
    """A mask of the variable's entries that are parameters of their own, and their names."""
    design = model._design
    shown = np.ones(run.draws[name].shape[2:], bool)
    if name in ("beta", "gamma"):
        shown[:, 1:] = design.mean.available[:, design.mean.column_terms]
    elif name in ("alpha", "delta"):
        shown = design.variance.available[:, design.variance.column_terms]
    elif name == "R":
        shown = np.triu(shown, 1)
    elif name == "mu_R" and "cluster" not in run.draws:  # one value, repeated for every pair
        shown[1:] = False
        return shown, [name]
    coordinates = labels.coordinates(model)
    axes = [coordinates[dim] for dim in labels.dimensions(model, run)[name][2:]]
    if not axes:
        return shown, [name]
    entries = (", ".join(axis[i] for axis, i in zip(axes, at, strict=True)) for at in np.argwhere(shown))
    return shown, [f"{name}[{entry}]" for entry in entries]


def _arviz_diagnostics(draws: Floats) -> dict[str, Floats]:
    """NaN where they are undefined: too few draws, a value that never changed, R-hat of a single chain."""
    array_stats = import_module("arviz_stats.base").array_stats  # late: it takes over a second

    chains, length, count = draws.shape
    ess_bulk, ess_tail, r_hat = np.full((3, count), np.nan)
    varies = np.ptp(draws, axis=(0, 1)) > 0
    if length >= MIN_DRAWS and varies.any():
        values, axes = np.moveaxis(draws, 2, 0)[varies], {"chain_axis": 1, "draw_axis": 2}
        with np.errstate(divide="ignore", invalid="ignore"):
            ess_bulk[varies] = array_stats.ess(values, method="bulk", **axes)
            ess_tail[varies] = array_stats.ess(values, method="tail", prob=0.05, **axes)
            if chains > 1:
                r_hat[varies] = array_stats.rhat(values, **axes)
    return {"ess_bulk": ess_bulk, "ess_tail": ess_tail, "r_hat": r_hat}
