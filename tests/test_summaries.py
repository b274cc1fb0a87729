from html.parser import HTMLParser

import mvrm
import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from small_fits import RESPONSES, good_fit, short_fit, simulate, small_model


def test_the_posterior_is_labelled_with_the_users_names():
    posterior = good_fit().posterior
    assert {name: values.dims[2:] for name, values in posterior.items()} == {
        **dict.fromkeys(["beta", "gamma"], ("response", "mean_column")),
        **dict.fromkeys(["alpha", "delta"], ("response", "variance_column")),
        **dict.fromkeys(["sigma2", "c_alpha", "cluster"], ("response",)),
        **dict.fromkeys(["c_beta", "sigma_R", "concentration"], ()),
        **dict.fromkeys(["theta", "mu_R"], ("pair",)),
        "R": ("response", "other_response"),
    }
    assert list(posterior["pair"].values) == ["a, b", "a, c", "b, c"]
    assert posterior["gamma"].dtype == posterior["delta"].dtype == np.int8
    assert (posterior["gamma"].sel(mean_column="Intercept") == 1).all()
    assert short_fit(small_model("grouped_correlations")).posterior["cluster"].dims[2:] == ("pair",)


def test_a_fit_cannot_be_changed_through_its_posterior():
    posterior = good_fit().posterior
    with pytest.raises(ValueError, match="read-only"):
        posterior["R"].values[0, 0, 0, 1] = 2
    del posterior["R"]
    assert "R" in good_fit().posterior


@pytest.mark.parametrize("standardize", [True, False])
def test_coefficients_in_the_datas_units_reproduce_the_predictions(standardize):
    data = simulate()
    fit = short_fit(mvrm.Model("a + b ~ x * noise | x", data, standardize=standardize))
    posterior = fit.posterior
    columns = np.column_stack([np.ones(len(data)), data["x"], data["noise"], data["x"] * data["noise"]])
    mean = np.einsum("cdrk,ik->cdir", posterior["beta"], columns)
    np.testing.assert_allclose(mean, fit.predict_draws(), rtol=1e-9, atol=1e-9)
    log_ratio = np.einsum("cdr,i->cdir", posterior["alpha"][..., 0], data["x"] - data["x"].mean())
    variance = posterior["sigma2"].values[:, :, None] * np.exp(log_ratio)
    np.testing.assert_allclose(np.sqrt(variance), fit.predict_draws(kind="sd"), rtol=1e-9)


def test_the_summary_describes_the_posterior():
    fit = good_fit()
    table, at = fit.summary(level=0.8), {"response": "a", "mean_column": "noise"}
    draws = fit.posterior["beta"].sel(at).values
    expected = {
        "mean": draws.mean(),
        "sd": draws.std(ddof=1),
        "lower": np.quantile(draws, 0.1),
        "upper": np.quantile(draws, 0.9),
        "inclusion": fit.posterior["gamma"].sel(at).values.mean(),
        "ess_bulk": array_stats.ess(draws),
        "ess_tail": array_stats.ess(draws, method="tail", prob=0.05),
        "r_hat": array_stats.rhat(draws),
    }
    assert table.loc["beta[a, noise]"].to_dict() == pytest.approx({k: float(v) for k, v in expected.items()})
    assert {"sigma2[b]", "alpha[b, x]", "c_beta", "mu_R[a, b]"} <= set(table.index)
    assert list(fit.summary("R").index) == ["R[a, b]", "R[a, c]", "R[b, c]"]
    with pytest.raises(ValueError, match="Did you mean 'sigma2'"):
        fit.summary(["beta", "sigma_2"])


def test_inclusion_finds_the_terms_that_matter():
    fit = good_fit()
    mean, variance = fit.inclusion(), fit.inclusion("variance")
    smooth, factor, noise = mean.index
    assert list(mean.columns) == RESPONSES
    assert (
        min(mean.loc[smooth, "a"], mean.loc[smooth, "c"], mean.loc[factor, "b"], variance.loc["x", "b"])
        > 0.95
    )
    assert mean.loc[noise].median() < 0.5
    columns = fit.posterior["gamma"].sel(response="b").values[..., 1:-2]
    assert mean.loc[smooth, "b"] == columns.any(axis=-1).mean()
    with pytest.raises(ValueError, match="part must be"):
        fit.inclusion("sd")


def test_a_term_that_a_response_lacks_is_left_out():
    fit = short_fit(mvrm.Model(["a ~ x", "b ~ g + noise | x"], simulate()))
    assert fit.inclusion().loc["x", "b"] == fit.inclusion("variance").loc["x", "a"] == 0
    assert [name for name in fit.summary().index if name.endswith(" x]")] == ["beta[a, x]", "alpha[b, x]"]
    assert set(fit.effect("x")["response"]) == {"a"}


def test_partial_correlations_follow_the_textbook_formula():
    fit = good_fit()
    r = fit.posterior["R"].values.reshape(-1, 3, 3)
    ab, ac, bc = r[:, 0, 1], r[:, 0, 2], r[:, 1, 2]
    partial = (ac - ab * bc) / np.sqrt((1 - ab**2) * (1 - bc**2))
    row = fit.partial_correlations(threshold=0.2).set_index(["response", "other_response"]).loc["a", "c"]
    expected = [partial.mean(), partial.std(ddof=1), *np.quantile(partial, [0.05, 0.95])]
    np.testing.assert_allclose(row, [*expected, (abs(partial) > 0.2).mean()])
    np.testing.assert_allclose(fit.correlations()["mean"], [ab.mean(), ac.mean(), bc.mean()])


@pytest.mark.parametrize(
    ("correlation", "names"),
    [("grouped_variables", RESPONSES), ("grouped_correlations", ["a, b", "a, c", "b, c"])],
)
def test_coclustering_counts_shared_labels(correlation, names):
    fit = short_fit(small_model(correlation))
    labels, together = fit.posterior["cluster"].values, fit.coclustering()
    assert list(together.index) == list(together.columns) == names
    np.testing.assert_allclose(together, (labels[..., None] == labels[..., None, :]).mean(axis=(0, 1)))


def test_under_the_common_prior_all_responses_share_a_cluster():
    together = short_fit(small_model("common")).coclustering()
    assert list(together.index) == list(together.columns) == RESPONSES
    assert (together == 1).all(axis=None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("formula", ["a ~ 1", "a ~ x | x", "a + b ~ 1", "a + b + c ~ 1 | x"])
@pytest.mark.parametrize(("chains", "draws"), [(1, 1), (2, 3), (1, 8)])
def test_the_smallest_models_and_runs_answer_everything(formula, chains, draws, tmp_path):
    data = simulate(30)
    model = mvrm.Model(formula, data, correlation="grouped_variables")
    short_fit(model, chains=chains, draws=draws).save(tmp_path / "fit.nc")
    fit, p = mvrm.load(tmp_path / "fit.nc"), len(model.responses)
    assert np.isfinite(fit.summary()["mean"]).all()
    assert len(fit.correlations()) == len(fit.partial_correlations()) == p * (p - 1) // 2
    assert fit.inclusion().shape[1] == fit.inclusion("variance").shape[1] == fit.residuals().shape[1] == p
    for kind in ("mean", "sd", "response"):
        for given in (None, "a"):
            assert np.isfinite(fit.predict(data[:2], kind, given=given)[["estimate", "lower", "upper"]]).all(
                axis=None
            )
            assert fit.predict_draws(data[:1], kind, given).shape == (chains, draws, 1, p)
    assert np.isfinite(fit.log_score(data)).all()
    assert fit.to_datatree()["log_likelihood"]["y"].shape == (chains, draws, 30)
    assert fit.imputed().empty
    assert fit.diagnostics().index.is_unique
    assert "extend" in repr(fit)
    assert "extend" in fit._repr_html_()


def test_the_printed_fit_answers_the_main_questions():
    fit = good_fit()
    lines = [line.split() for line in repr(fit).splitlines()]
    assert ["noise", *(f"{value:.2f}" for value in fit.inclusion().loc["noise"])] in lines
    ab = fit.correlations().iloc[0]
    assert ["a", "b", f"{ab['mean']:.2f}", f"{ab['lower']:.2f}", f"{ab['upper']:.2f}"] in lines
    assert "120 rows, 3 responses; 2 chains of 1,000 draws" in repr(fit)
    assert ("Converged" in repr(fit)) == fit.converged


@pytest.mark.parametrize("correlation", ["grouped_variables", "grouped_correlations"])
def test_twenty_responses_with_long_names_print_on_one_screen(correlation):
    rng = np.random.default_rng(0)
    responses = [f"concentration_of_a_rather_long_named_compound_{j}" for j in range(20)]
    covariates = [f"x{k}" for k in range(30)]
    data = pd.DataFrame(rng.normal(size=(100, 50)), columns=responses + covariates)
    data[responses[7]] += 3 * data["x29"]
    formula = f"{' + '.join(responses)} ~ {' + '.join(covariates)} | x0 + x1"
    lines = repr(short_fit(mvrm.Model(formula, data, correlation=correlation), chains=1)).splitlines()
    assert len(lines) <= 50
    assert max(map(len, lines)) <= 100
    assert any("x29" in line and "compound_7" in line for line in lines)


def test_the_printed_fit_marks_kept_and_absent_terms_and_spells_out_long_ones():
    long = "distance_to_the_nearest_weather_station_in_km"
    data = simulate().rename(columns={"x": long, "a": "a" * 30, "b": "b" * 30})
    fit = short_fit(mvrm.Model([f"{'a' * 30} ~ keep(noise)", f"{'b' * 30} ~ sm({long}, by=g, k=4)"], data))
    lines = repr(fit).splitlines()
    at = [line.split() for line in lines].index(["noise", "kept", "-"])
    name = lines[at + 1].split()[0] + "".join(lines[at + 2].split())
    assert name == f"sm({long},by=g,k=4)"
    assert max(map(len, lines)) <= 100
    assert f"sm({long}, by=g, k=4)</td>" in fit._repr_html_()
    assert fit.inclusion().loc["noise"].tolist() == [1, 0]


def test_names_stay_text_in_html():
    name = "<script>$x$ & y"
    fit = short_fit(mvrm.Model(f"`{name}` + b ~ x", simulate().rename(columns={"a": name})))
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, attributes: tags.append(tag), texts.append
    parser.feed(fit._repr_html_())
    assert "table" in tags
    assert "script" not in tags
    assert name in texts
