"""Simulation-based calibration (Talts et al. 2018) of whole fits, from a formula to the posterior.

Parameters and responses are drawn from the prior, and the model is fitted to those responses. If the fit is
right, the rank of each true value among the posterior draws is uniform.
"""

import argparse
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import mvrm
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from benchmarks.common import COLOURS, OUTPUT, Array, describe_machine, markdown_table, publish

ROWS = 40
DRAWS = 99
BINS = 10  # of the DRAWS + 1 possible ranks
RESPONSES = ["y1", "y2", "y3"]
# Light tails: the default c_beta and c_alpha would simulate responses that overflow or are fitted exactly.
PRIORS = mvrm.Priors(
    c_beta=mvrm.InverseGamma(4, 60),
    c_alpha=mvrm.HalfNormal(scale=0.3),
    mu_R=mvrm.Normal(0.2, 0.4),
    sigma_R=mvrm.HalfNormal(scale=0.3),
)


@dataclass(frozen=True)
class Case:
    name: str
    terms: str
    correlation: mvrm.Common | mvrm.GroupedCorrelations | mvrm.GroupedVariables
    sampler: str
    thin: int  # enough for the kept draws to be nearly independent
    missing: float = 0.0
    sigma_R: mvrm.HalfNormal | mvrm.InverseGamma = PRIORS.sigma_R

    def model(self, table: pd.DataFrame) -> mvrm.Model:
        # Standardising would make the prior depend on the simulated responses.
        formula = f"{' + '.join(RESPONSES)} ~ {self.terms}"
        priors = replace(PRIORS, sigma_R=self.sigma_R)
        return mvrm.Model(formula, table, correlation=self.correlation, priors=priors, standardize=False)


CASES = (
    Case("smooth, common", "sm(x, k=5) + g", mvrm.Common(), "fast", thin=5),
    Case("variances, grouped variables", "sm(x, k=4) + u | x + g", mvrm.GroupedVariables(), "fast", thin=5),
    Case(
        "missing cells, grouped correlations",
        "x + u + g",
        mvrm.GroupedCorrelations(link="identity"),
        "fast",
        thin=8,
        missing=0.25,
    ),
    Case("paper's sweep, variances", "x + u | x", mvrm.GroupedVariables(tau=0.25), "paper", thin=50),
    # The same without the half-normal's spike at zero, which the paper's random walk seldom enters.
    Case(
        "paper's sweep, inverse gamma",
        "x + u | x",
        mvrm.GroupedVariables(tau=0.25),
        "paper",
        thin=50,
        sigma_R=mvrm.InverseGamma(4, 0.3),
    ),
)


def quantities(draws: xr.Dataset, mean: Array, sd: Array, y: Array) -> dict[str, Array]:
    """One value per draw. `mean` and `sd` are shaped (draw, row, response)."""
    chain = {name: variable.values[0] for name, variable in draws.items()}
    standard = (y - mean) / sd
    # The likelihood of the complete rows ties the parameters to the data: the prior alone would fail on it.
    complete = ~np.isnan(y).any(axis=1)
    form = np.einsum(
        "dij,djl,dil->d", standard[:, complete], np.linalg.inv(chain["R"]), standard[:, complete]
    )
    log_determinant = complete.sum() * np.linalg.slogdet(chain["R"])[1] + 2 * np.log(sd[:, complete]).sum(
        (1, 2)
    )
    return {
        "mean of a row": mean[:, 0, 0],
        "sd of a row": sd[:, 1, 1],
        "columns included": chain["gamma"].sum(axis=(1, 2)),
        "c_beta": chain["c_beta"],
        "a correlation": chain["R"][:, 0, 2],
        "sigma_R": chain["sigma_R"],
        "log likelihood": -(form + log_determinant) / 2,
    }


def rank(truth: float, draws: Array, rng: np.random.Generator) -> int:
    """Ties, which discrete quantities have, are broken at random."""
    return int((draws < truth).sum() + rng.integers((draws == truth).sum() + 1))


def calibrate(case: Case, replicates: int, rng: np.random.Generator) -> pd.DataFrame:
    """The ranks, with a row per replicate and a column per quantity."""
    table = pd.DataFrame(rng.normal(size=(ROWS, 1 + len(RESPONSES))), columns=["u", *RESPONSES])
    table = table.assign(x=rng.uniform(-1.5, 1.5, ROWS), g=np.resize(["a", "b", "c"], ROWS))
    prior = case.model(table).prior_predictive(draws=replicates, seed=int(rng.integers(2**32)))
    ranks = []
    for replicate in range(replicates):
        truth = prior.isel(draw=[replicate])
        y = truth["y"].values[0, 0].copy()
        y[:, 1:][rng.random((ROWS, len(RESPONSES) - 1)) < case.missing] = np.nan
        table[RESPONSES] = y
        fit = case.model(table).fit(
            draws=DRAWS,
            warmup=40 * case.thin,
            thin=case.thin,
            chains=1,
            seed=int(rng.integers(2**32)),
            sampler=case.sampler,
            progress=False,
        )
        true = quantities(truth, truth["mu"].values[0], truth["sd"].values[0], y)
        mean, sd = (fit.predict_draws(kind=kind).values[0] for kind in ("mean", "sd"))
        found = quantities(fit.posterior, mean, sd, y)
        ranks.append({name: rank(true[name][0], found[name], rng) for name in true})
    return pd.DataFrame(ranks)


def bin_counts(ranks: pd.Series) -> Array:
    return np.bincount(ranks * BINS // (DRAWS + 1), minlength=BINS).astype(float)


def plot(ranks: dict[str, pd.DataFrame], path: Path) -> None:
    replicates, columns = next(iter(ranks.values())).shape
    expected = replicates / BINS
    band = np.array(stats.binom.interval(0.99, replicates, 1 / BINS)) / expected
    edges = np.linspace(0, DRAWS + 1, BINS + 1)
    figure = Figure(figsize=(1.55 * columns + 1, 1.45 * len(ranks) + 0.8), layout="constrained")
    grid = figure.subplots(len(ranks), columns, sharex=True, sharey=True, squeeze=False)
    for row, (case, table) in zip(grid, ranks.items(), strict=True):
        row[0].set_ylabel(case.replace(", ", ",\n"), fontsize=9)
        for axes, top, name in zip(row, grid[0], table, strict=True):
            axes.axhspan(*band, color="0.87", linewidth=0)
            axes.stairs(
                bin_counts(table[name]) / expected, edges, baseline=None, color=COLOURS[0], linewidth=1.6
            )
            axes.set(xlim=(0, DRAWS + 1), ylim=(0.5, 1.5), xticks=[0, 50, DRAWS], yticks=[0.5, 1, 1.5])
            axes.tick_params(labelsize=8)
            top.set_title(name, fontsize=10)
    figure.supxlabel(
        f"Rank of the true value among {DRAWS} posterior draws. Height: frequency over expected; "
        "grey: 99% interval of a bin.",
        fontsize=10,
    )
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=800)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=OUTPUT, help="directory for the report and the plot")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mvrm.ConvergenceWarning)  # 99 draws are too few for that verdict
    rng = np.random.default_rng(arguments.seed)
    ranks = {case.name: calibrate(case, arguments.replicates, rng) for case in CASES}
    rows = [
        {"case": case} | {name: f"{stats.chisquare(bin_counts(table[name])).pvalue:.3f}" for name in table}
        for case, table in ranks.items()
    ]
    publish(
        arguments.output / "calibration.md",
        f"Chi-squared p-values for uniform ranks in {BINS} bins, {arguments.replicates:,} replicates a case.",
        markdown_table(rows),
        describe_machine(),
    )
    plot(ranks, arguments.output / "calibration.png")


if __name__ == "__main__":
    main()
