"""Draws from the prior, against closed forms and against plain rejection sampling."""

import mvrm
import numpy as np
import pytest
import xarray as xr
from mvrm import Beta, HalfNormal, InverseGamma, Normal, Priors
from scipy import stats
from tables import table

LEVEL = 1e-4  # of each statistical test


def prior(formula, draws, data=None, **options):
    model = mvrm.Model(formula, table(20) if data is None else data, **options)
    return model.prior_predictive(draws=draws, seed=1).isel(chain=0)


def many_responses(count, **options):
    return mvrm.Model.from_arrays(np.random.default_rng(0).normal(size=(count + 10, count)), None, **options)


def test_the_draws_are_labelled_like_a_posterior_and_follow_the_seed():
    model = mvrm.Model("y + w + v ~ sm(x, k=4) + g | sm(x, k=3)", table(), correlation="grouped_variables")
    new = table().iloc[[5, 9]].assign(g=["p", None])
    draws = model.prior_predictive(new, draws=50, seed=3)
    assert dict(draws.y.sizes) == {"chain": 1, "draw": 50, "row": 2, "response": 3}
    assert draws.cluster.dims == ("chain", "draw", "response")
    assert np.isfinite(draws.y.sel(row=5)).all()
    assert np.isnan(draws.y.sel(row=9)).all()
    xr.testing.assert_identical(draws, model.prior_predictive(new, draws=50, seed=3))


def test_scalars_and_indicators_follow_their_priors():
    priors = Priors(c_beta=InverseGamma(3, 5), sigma={"y": HalfNormal(2), "w": InverseGamma(4, 1)},
                    mean_inclusion={"g": Beta(2, 1), "a": 0.2})  # fmt: skip
    draws = prior(["y ~ a + g | keep(x)", "w ~ keep(b)"], 2000, priors=priors, standardize=False)
    for values, distribution in [
        (draws.c_beta, stats.invgamma(3, scale=5)),
        (np.sqrt(draws.sigma2[:, 0]), stats.halfnorm(scale=2)),
        (draws.sigma2[:, 1], stats.invgamma(4)),
        (draws.alpha[:, 0, 0], stats.t(2.2)),  # a normal whose variance is InverseGamma(1.1, 1.1)
    ]:
        assert stats.kstest(values, distribution.cdf).pvalue > LEVEL
    gamma = draws.gamma.to_numpy()
    assert stats.binomtest(int(gamma[:, 0, 1].sum()), 2000, 0.2).pvalue > LEVEL
    sizes = np.bincount(gamma[:, 0, 2:4].sum(axis=1))
    assert stats.chisquare(sizes, 2000 * stats.betabinom(2, 2, 1).pmf(range(3))).pvalue > LEVEL
    assert (gamma[:, 1] == [1, 0, 0, 0, 1]).all()
    assert not draws.alpha[:, 1].any()


@pytest.mark.parametrize("variance", ["1", "x"])
def test_means_follow_the_g_prior_and_responses_the_likelihood(variance):
    data = table(20)
    draws = prior(f"y + w ~ a*b | {variance}", 1000, data, priors=Priors(c_alpha=HalfNormal(1)))
    columns = np.column_stack([np.ones(20), data.a, data.b, data.a * data.b])
    np.testing.assert_allclose(draws.mu, columns @ draws.beta.to_numpy().swapaxes(1, 2), rtol=1e-6, atol=1e-6)

    def squared_length(values):
        scaled = (values / draws.sd).to_numpy()
        return np.einsum("dij,djk,dik->d", scaled, np.linalg.inv(draws.R), scaled)

    # beta' A beta / c_beta is chi-squared, with a degree of freedom for each included column.
    signal = squared_length(draws.mu - data[["y", "w"]].mean().to_numpy()) / draws.c_beta
    assert (
        stats.kstest(stats.chi2.cdf(signal, draws.gamma.sum(["response", "mean_column"])), "uniform").pvalue
        > LEVEL
    )
    assert stats.kstest(squared_length(draws.y - draws.mu), stats.chi2(40).cdf).pvalue > LEVEL


def test_dependent_columns_are_never_in_together():
    gamma = prior("y ~ a + I(2 * a)", 900).gamma.to_numpy()[:, 0, 1:]
    counts = np.bincount(gamma @ [1, 2], minlength=4)
    assert counts[3] == 0
    assert stats.chisquare(counts[:3]).pvalue > LEVEL


def plain_rejection(structure, link, tries, rng):
    """The hierarchy for four responses, drawn whole and kept if R is positive definite."""
    first, second = np.triu_indices(4, 1)
    sticks = {"common": 1, "grouped_correlations": 6, "grouped_variables": 4}[structure]
    concentration, sigma = rng.gamma(5, 1 / 2, (tries, 1)), abs(rng.normal(size=(tries, 1)))
    taken = 1 - np.cumprod(1 - rng.beta(1, concentration, (tries, sticks - 1)), axis=1)
    labels = (rng.random((tries, 6, 1)) > taken[:, None]).sum(axis=2)
    if structure == "grouped_variables":
        pairs = np.sort([labels[:, first], labels[:, second]], axis=0)
        labels = 4 * pairs[0] + pairs[1]
    means = np.take_along_axis(rng.normal(size=(tries, 16)), labels, axis=1)
    linked = rng.normal(means, np.hypot(sigma, 0.01))
    matrix = np.ones((tries, 4, 4))
    matrix[:, first, second] = matrix[:, second, first] = np.tanh(linked) if link == "fisher" else linked
    keep = np.linalg.eigvalsh(matrix)[:, 0] > 0
    return matrix[keep], sigma[keep, 0], means[keep]


@pytest.mark.parametrize("link", ["fisher", "identity"])
@pytest.mark.parametrize("kind", [mvrm.Common, mvrm.GroupedCorrelations, mvrm.GroupedVariables])
def test_correlations_match_redrawing_the_whole_hierarchy(kind, link):
    draws = many_responses(4, correlation=kind(link=link)).prior_predictive(draws=1500, seed=1).isel(chain=0)
    matrix, sigma, means = plain_rejection(kind.structure, link, 60_000, np.random.default_rng(2))
    for found, expected in [
        (draws.R[:, 0, 3], matrix[:, 0, 3]),
        (np.linalg.eigvalsh(draws.R)[:, 0], np.linalg.eigvalsh(matrix)[:, 0]),
        (draws.sigma_R, sigma),
        (abs(draws.mu_R[:, 1] - draws.mu_R[:, 2]), abs(means[:, 1] - means[:, 2])),
    ]:
        assert stats.ks_2samp(found, expected, method="asymp").pvalue > LEVEL
    r = draws.R.to_numpy()[:, *np.triu_indices(4, 1)]
    assert abs((np.arctanh(r) if link == "fisher" else r) - draws.theta).max() < 6 * 0.01


@pytest.mark.filterwarnings("error")
def test_fifty_responses_still_get_independent_draws():
    matrices = many_responses(50).prior_predictive(draws=20, seed=1).R.to_numpy()[0]
    assert np.linalg.eigvalsh(matrices).min() > 0
    assert len(set(matrices[:, 0, 1])) == 20


def test_a_prior_that_is_rarely_positive_definite_says_so():
    with pytest.warns(mvrm.ConvergenceWarning, match="reuse them"):
        draws = many_responses(
            4, priors=Priors(mu_R=Normal(-4.5, 1), sigma_R=HalfNormal(0.01))
        ).prior_predictive(draws=100, seed=1)
    assert np.linalg.eigvalsh(draws.R).min() > 0
    with pytest.raises(ValueError, match=r"None of .* was positive definite"):
        many_responses(4, priors=Priors(mu_R=Normal(-3, 0.1), sigma_R=HalfNormal(0.01))).prior_predictive(
            draws=5
        )


def test_a_prior_that_wants_more_columns_than_rows_says_so():
    values = np.random.default_rng(0).normal(size=(10, 200))
    with pytest.raises(ValueError, match="sparser mean_inclusion"):
        mvrm.Model.from_arrays(values[:, 0], values[:, 1:]).prior_predictive(draws=1, seed=1)
