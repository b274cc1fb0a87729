"""From a record per fit to the study's percentages, with Monte Carlo errors over the replicates."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Array
from benchmarks.simulation.design import CORRELATIONS, COVARIATE_COUNTS, DIMENSIONS, SAMPLE_SIZES

CELL = ["measure", "covariates", "n", "d", "correlation"]


def ratio_of_means(numerator: Array, denominator: Array) -> tuple[float, float]:
    """The ratio over paired replicates, and its standard error by the delta method."""
    ratio = numerator.mean() / denominator.mean()
    influence = (numerator - ratio * denominator) / denominator.mean()
    return float(ratio), float(influence.std(ddof=1) / np.sqrt(len(influence)))


def summarise(records: pd.DataFrame) -> pd.DataFrame:
    """A row per cell, with `estimate`, `error`, its part from the chains' length, and `published`."""
    cells = pd.DataFrame(_cells(records), columns=[*CELL, "estimate", "error", "chain_error"])
    cells[["estimate", "error", "chain_error"]] *= 100
    return cells.merge(published(), on=CELL, how="left").sort_values(CELL, ignore_index=True)


def published() -> pd.DataFrame:
    wide = pd.read_csv(Path(__file__).with_name("published.csv"), comment="#")
    long = wide.melt(CELL[:-1], var_name="correlation", value_name="published")
    return long.astype({"correlation": float})


def _cells(records: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    fits = dict(iter(records.sort_values("replicate").groupby(["method", *CELL[1:]])))
    for count, n, d, correlation in product(COVARIATE_COUNTS, SAMPLE_SIZES, (1, *DIMENSIONS), CORRELATIONS):
        cell = (count, n, d, correlation)
        single = fits["mvrm", count, n, 1, 0.0]
        joint = single if d == 1 else fits["mvrm", *cell]
        if d > 1:
            yield "relative_bias", *cell, *_ratio("bias", joint, single)
            yield "relative_variance", *cell, *_ratio("variance", joint, single)
        if ("mrce", *cell) in fits:
            yield "bias_against_mrce", *cell, *_ratio("bias", joint, fits["mrce", *cell])
        if count > 1:
            for name in ("false_inclusion", "any_false_inclusion"):
                chain_error = np.sqrt(joint[f"{name}_noise"].sum()) / len(joint)
                yield name, *cell, joint[name].mean(), joint[name].sem(), chain_error


def _ratio(name: str, top: pd.DataFrame, bottom: pd.DataFrame) -> tuple[float, float, float]:
    ratio, error = ratio_of_means(top[name].to_numpy(), bottom[name].to_numpy())
    noise = top[f"{name}_noise"].sum() + ratio**2 * bottom[f"{name}_noise"].sum()  # MRCE has none
    return ratio, error, np.sqrt(noise) / bottom[name].sum()
