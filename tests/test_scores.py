import mvrm
import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal
from small_fits import FORMULA, RESPONSES, good_fit, quietly, short_fit, simulate, small_model


@pytest.fixture(scope="module")
def holes():
    data = simulate()
    data.loc[0, "a"] = data.loc[1, ["a", "c"]] = data.loc[2, "b"] = np.nan
    return data


def dense_log_densities(fit, rows):
    """Shaped (draw, row), one scipy density at a time."""
    mean, sd = (np.concatenate(fit.predict_draws(rows, kind).values) for kind in ("mean", "sd"))
    result = np.empty(mean.shape[:2])
    for d, correlation in enumerate(np.concatenate(fit.posterior["R"].values)):
        for i, y in enumerate(rows[RESPONSES].to_numpy()):
            seen = ~np.isnan(y)
            covariance = (correlation * np.outer(sd[d, i], sd[d, i]))[np.ix_(seen, seen)]
            result[d, i] = multivariate_normal.logpdf(y[seen], mean[d, i, seen], covariance)
    return result


def test_scores_are_densities_of_the_observed_cells_in_the_datas_units(holes):
    fit = short_fit(mvrm.Model(FORMULA, holes), draws=10)
    dense = dense_log_densities(fit, holes[:5])
    np.testing.assert_allclose(fit.log_score(holes[:5]), logsumexp(dense, axis=0) - np.log(20))
    np.testing.assert_allclose(np.concatenate(fit.to_datatree()["log_likelihood"]["y"].values)[:, :5], dense)


def test_a_row_with_nothing_to_score_is_nan_and_an_outlier_is_finite():
    rows = simulate()[:4].copy()
    rows.loc[0, RESPONSES] = rows.loc[1, "x"] = np.nan
    rows.loc[2, "a"] = 1e6
    scores = good_fit().log_score(rows)
    assert list(scores.isna()) == [True, True, False, False]
    assert -np.inf < scores[2] < -1e6 < scores[3]


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_agrees_with_refitting_without_the_row(holes):
    data, formula = holes[:40], "a + b + c ~ keep(x) + keep(g)"
    options = {"draws": 2000, "warmup": 200, "chains": 2, "seed": 5}
    fit = quietly(mvrm.Model(formula, data).fit, **options)
    loo = fit.loo()
    assert loo.n_data_points == 40
    assert loo.elpd < fit.log_score(data).sum() - 5
    for row in (1, 2, 3):
        refit = quietly(mvrm.Model(formula, data.drop(index=row)).fit, **options)
        assert float(loo.elpd_i[row]) == pytest.approx(refit.log_score(data.loc[[row]]).item(), abs=0.1)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.parametrize(
    "index",
    [
        ["same"] * 120,
        pd.MultiIndex.from_product([range(60), ["u", "v"]]),
        list(map(str, range(120))),
        pd.date_range("2020-01-01", periods=120, tz="UTC"),
    ],
)
def test_loo_takes_any_index_one_response_and_one_chain(index, tmp_path):
    plain, labelled = (
        short_fit(mvrm.Model("a ~ x", data), chains=1, draws=200)
        for data in (simulate(), simulate().set_axis(index))
    )
    assert labelled.loo().elpd == plain.loo().elpd
    labelled.to_datatree().to_netcdf(tmp_path / "tree.nc", engine="h5netcdf")


def test_loo_says_when_there_are_too_few_draws():
    with pytest.raises(ValueError, match="at least 100 draws"):
        short_fit(small_model(), draws=5).loo()


@pytest.mark.filterwarnings("ignore")  # ArviZ announces its next version, and divides by constant indicators
def test_arviz_takes_the_datatree():
    az = pytest.importorskip("arviz")
    fit = good_fit()
    tree = fit.to_datatree(posterior_predictive=True)
    assert tree["posterior_predictive"]["y"].shape == (2, 1000, 120, 3)
    np.testing.assert_array_equal(tree["observed_data"]["y"], simulate()[RESPONSES])
    old = az.__version__.startswith("0.")
    data = az.from_datatree(tree) if old else tree
    summary = az.summary(data, round_to="none")
    assert summary.loc["sigma2[b]", "mean"] == pytest.approx(fit.summary("sigma2").loc["sigma2[b]", "mean"])
    assert (az.loo(data).elpd_loo if old else az.loo(data).elpd) == pytest.approx(fit.loo().elpd, abs=0.05)
