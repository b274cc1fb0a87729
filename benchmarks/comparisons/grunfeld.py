"""Seemingly unrelated regressions on Grunfeld's investment data, beside feasible GLS from linearmodels.

Given the covariance matrix and c_beta, the posterior mean of the slopes is c_beta / (1 + c_beta) times
generalised least squares. The table walks from feasible GLS to mvrm's answer through that identity.
"""

import argparse
from pathlib import Path

import mvrm
import numpy as np
import pandas as pd
from linearmodels.system import SUR

from benchmarks.common import OUTPUT, Array, markdown_table, publish

FIRMS = ("general_motors", "chrysler", "general_electric", "westinghouse", "us_steel")
COVARIATES = ("value", "capital")
SLOPES = [(firm, covariate) for firm in FIRMS for covariate in COVARIATES]


def feasible_gls(data: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Two-step slopes, their standard errors, and the slopes iterated to maximum likelihood."""
    equations = {firm: f"invest_{firm} ~ 1 + value_{firm} + capital_{firm}" for firm in FIRMS}
    names = [f"{firm}_{covariate}_{firm}" for firm, covariate in SLOPES]
    two_step = SUR.from_formula(equations, data).fit(method="gls", cov_type="unadjusted")
    iterated = SUR.from_formula(equations, data).fit(method="gls", iterate=True, iter_limit=1000)
    return (
        two_step.params[names].to_numpy(),
        two_step.std_errors[names].to_numpy(),
        iterated.params[names].to_numpy(),
    )


def gls_slopes(data: pd.DataFrame, covariances: Array) -> Array:
    """Generalised least squares at each of a stack of covariance matrices: (draw, slope)."""
    centred = data - data.mean()
    x = centred[[f"{covariate}_{firm}" for firm, covariate in SLOPES]].to_numpy()
    y = centred[[f"invest_{firm}" for firm in FIRMS]].to_numpy()
    owner = np.repeat(np.arange(len(FIRMS)), len(COVARIATES))
    weights = np.linalg.inv(covariances)[:, owner]
    right = np.sum(weights * (x.T @ y), axis=-1, keepdims=True)
    slopes: Array = np.linalg.solve(weights[:, :, owner] * (x.T @ x), right)[..., 0]
    return slopes


def compare(data: pd.DataFrame, seed: int) -> list[str]:
    formulas = [f"invest_{firm} ~ keep(value_{firm}) + keep(capital_{firm})" for firm in FIRMS]
    posterior = mvrm.Model(formulas, data).fit(draws=25_000, seed=seed, progress=False).posterior
    draws = posterior.stack(sample=("chain", "draw")).transpose("sample", ...)
    slopes = np.column_stack(
        [draws["beta"].sel(response=f"invest_{firm}", mean_column=f"{name}_{firm}") for firm, name in SLOPES]
    )
    sd, correlation = np.sqrt(draws["sigma2"].to_numpy()), draws["R"].to_numpy()
    gls = gls_slopes(data, sd[:, :, None] * correlation * sd[:, None, :])
    shrinkage = (draws["c_beta"] / (1 + draws["c_beta"])).to_numpy()
    two_step, errors, iterated = feasible_gls(data)

    table = markdown_table(
        {
            "firm": firm.replace("_", " ").title().replace("Us", "US"),
            "slope": covariate,
            "feasible GLS (s.e.)": f"{two_step[k]:.4f} ({errors[k]:.4f})",
            "iterated GLS": f"{iterated[k]:.4f}",
            "GLS at the posterior's covariances": f"{gls[:, k].mean():.4f}",
            "that, times c/(1 + c)": f"{(shrinkage * gls[:, k]).mean():.4f}",
            "mvrm (sd)": f"{slopes[:, k].mean():.4f} ({slopes[:, k].std():.4f})",
            "gap in s.e.": f"{(slopes[:, k].mean() - two_step[k]) / errors[k]:+.2f}",
        }
        for k, (firm, covariate) in enumerate(SLOPES)
    )
    pairs = np.triu_indices(len(FIRMS), 1)
    residuals = pd.DataFrame({firm: _least_squares_residuals(data, firm) for firm in FIRMS})
    observed = residuals.corr().to_numpy()[pairs]
    believed = correlation.mean(axis=0)[pairs]
    return [
        table,
        f"The posterior mean of c/(1 + c) is {shrinkage.mean():.3f}. The correlations of the least squares "
        f"residuals run from {observed.min():.2f} to {observed.max():.2f}; "
        f"their posterior means from {believed.min():.2f} to {believed.max():.2f}.",
    ]


def _least_squares_residuals(data: pd.DataFrame, firm: str) -> Array:
    x = np.column_stack([np.ones(len(data)), *(data[f"{covariate}_{firm}"] for covariate in COVARIATES)])
    y = data[f"invest_{firm}"].to_numpy()
    residuals: Array = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
    return residuals


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.comparisons.grunfeld", description=__doc__)
    parser.add_argument(
        "data", type=Path, help="CSV with a row per year: invest_FIRM, value_FIRM, capital_FIRM"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=OUTPUT)
    arguments = parser.parse_args()
    columns = [f"{name}_{firm}" for firm in FIRMS for name in ("invest", *COVARIATES)]
    try:
        data = pd.read_csv(arguments.data, usecols=columns)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    publish(arguments.output / "grunfeld.md", "# Grunfeld's five firms", *compare(data, arguments.seed))


if __name__ == "__main__":
    main()
