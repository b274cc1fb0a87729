"""The paper's sweep samples the fast sampler's posterior, at the acceptance rates that the paper asks for."""

import monte_carlo
import mvrm
import numpy as np
import pandas as pd
import pytest
from small_fits import assert_same_draws, quietly

TAU = 0.25  # the paper's sweep moves R in steps of tau
# Its normal proposal for c_beta and its walk on sigma_R^2 need very long runs to cover the default priors.
LIGHT = {"c_beta": mvrm.InverseGamma(4, 60), "sigma_R": mvrm.InverseGamma(3, 0.2)}
CASES = {
    "grouped correlations": ("a + b + c + d ~ x + u", mvrm.GroupedCorrelations(tau=TAU), {}),
    "grouped variables": ("a + b + c + d ~ x + u", mvrm.GroupedVariables(tau=TAU, link="identity"), {}),
    "modelled variances": (
        "a + b ~ x + g | x + g",
        mvrm.Common(tau=TAU),
        {"c_alpha": mvrm.HalfNormal(scale=1), "sigma": mvrm.InverseGamma(2, 1)},
    ),
    "own terms and gaps": (["a ~ keep(x) + u | keep(x)", "gappy ~ g"], mvrm.Common(tau=TAU), {}),
    "one response": ("b ~ sm(x, k=3) | x", "common", {}),
}


def simulate(n=40):
    """Two correlated pairs of responses; the spread of b grows with x."""
    rng = np.random.default_rng(3)
    x, u, first, second = rng.normal(size=(4, n))
    noise = 0.7 * rng.normal(size=(4, n)) + [first, first, second, second]
    b = np.exp(0.4 * x) * noise[1]
    return pd.DataFrame(
        {
            "a": x + noise[0],
            "b": b,
            "c": 0.5 * u + noise[2],
            "d": noise[3],
            "gappy": np.where(np.arange(n) % 8 == 0, np.nan, b),
            "x": x,
            "u": u,
            "g": np.resize(["p", "q", "r"], n),
        }
    )


def model_of(case):
    formula, correlation, priors = CASES[case]
    return mvrm.Model(formula, simulate(), correlation=correlation, priors=mvrm.Priors(**LIGHT, **priors))


def quantities(fit):
    """Every variable, positive ones as logarithms and labels as co-clustering, and the spreads too."""
    found = {name: variable.values for name, variable in fit.posterior.items()}
    for name in found.keys() & {"c_beta", "c_alpha", "sigma2", "sigma_R", "concentration"}:
        found[name] = np.log(found[name])
    if "cluster" in found:
        found["cluster"] = found["cluster"][..., None] == found["cluster"][..., None, :]
    for name in found.keys() & {"beta", "alpha", "R", "sigma2"}:
        found[f"{name} squared"] = found[name] ** 2
    return found


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_the_fast_sampler(case):
    model = model_of(case)
    paper = quantities(monte_carlo.fit(model, sampler="paper", draws=2000, thin=20, warmup=5000))
    fast = quantities(monte_carlo.fit(model, draws=4000))
    assert paper.keys() == fast.keys()
    for name in paper:
        monte_carlo.assert_same_means(paper[name], fast[name], name)
        assert monte_carlo.summarise(paper[name])[2].min() > 100, f"{name} is too noisy for the test to tell"


def test_tuned_kernels_accept_a_fifth_to_a_quarter():
    priors = mvrm.Priors(c_alpha=mvrm.HalfNormal(scale=1), variance_inclusion=0.8)
    model = mvrm.Model("a + b + c ~ x | x + g", simulate(), correlation=mvrm.Common(tau=0.05), priors=priors)
    fit = monte_carlo.fit(model, sampler="paper", draws=100, thin=100, warmup=20_000, chains=12)
    report = fit.acceptance()
    tuned = ["delta_block", "sigma2", "c_beta", "c_alpha", "R_wishart", "sigma_R"]
    rates = report.loc[tuned, "acceptance_rate"]
    assert rates.between(0.2, 0.25).all(), rates
    assert (report["numerical_rejections"] == 0).all()


def test_extending_continues_the_tuned_chains():
    model = model_of("modelled variances")
    options = {"sampler": "paper", "warmup": 50}
    extended = quietly(monte_carlo.fit(model, draws=20, **options).extend, 30)
    assert_same_draws(extended, monte_carlo.fit(model, draws=50, **options))
