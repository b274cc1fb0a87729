"""Fits through formulas find what was put in the data."""

import mvrm
import numpy as np
import pandas as pd
import pytest
from monte_carlo import fit
from tables import table

# Each term, with a function that no simpler term could follow.
RICH_TERMS = {
    "sm(x, k=8)": lambda t: np.sin(3 * t.x),
    "sm(x, knots=[-0.8, -0.4, 0, 0.4, 0.8])": lambda t: np.cos(4 * t.x),
    "sm(x, k=7, bs='pl')": lambda t: 1 - 2 * abs(t.x),
    "sm(hour, k=8, period=24)": lambda t: np.exp(np.cos(2 * np.pi * t.hour / 24)) - 1.3,
    "sm(x, k=6, by=g)": lambda t: np.where(t.g == "up", np.sin(3 * t.x), 1 - 2 * t.x**2),
    "sm(x, k=6, by=z)": lambda t: 1.5 * t.z * np.cos(3 * t.x),
    "sm(x, z)": lambda t: 2 * np.exp(-2 * (t.x**2 + t.z**2)) + t.x * t.z - 0.7,
}


def covariates(rows, rng, reach=1.0):
    x, z = rng.uniform(-reach, reach, (2, rows))
    return pd.DataFrame(
        {"x": x, "z": z, "hour": rng.uniform(0, 240, rows), "g": rng.choice(["up", "down"], rows)}
    )


def relative_error(estimate, truth):
    return np.sqrt(np.mean((np.asarray(estimate) - truth) ** 2)) / np.std(truth)


@pytest.mark.parametrize("term", RICH_TERMS)
def test_a_term_recovers_its_function_in_the_mean_and_in_the_variance(term):
    rng, function = np.random.default_rng(1), RICH_TERMS[term]
    data, new = covariates(1500, rng), covariates(200, rng, reach=0.95)
    data["y"] = 3 * function(data) + np.exp(-function(data)) * rng.normal(size=len(data))
    result = fit(mvrm.Model(f"y ~ {term} | {term}", data), draws=150, warmup=200)
    assert relative_error(result.predict(new).estimate, 3 * function(new)) < 0.15
    assert relative_error(np.log(result.predict(new, kind="sd").estimate), -function(new)) < 0.25


def test_kept_terms_read_as_least_squares_prints_them():
    data = table(400).assign(y=lambda t: 10 * t.y + 40 * t.a * t.b)
    beta = fit(mvrm.Model("y ~ keep(a*b + g + x)", data)).posterior.beta.squeeze("response")
    columns = np.column_stack(
        [np.ones(400), data.a, data.b, data.a * data.b, data.g == "q", data.g == "r", data.x]
    )
    estimate, (squares,) = np.linalg.lstsq(columns, data.y, rcond=None)[:2]
    error = np.sqrt(squares / (400 - 7) * np.linalg.inv(columns.T @ columns).diagonal())
    np.testing.assert_array_less(abs(beta.mean(["chain", "draw"]) - estimate), 0.25 * error)
    np.testing.assert_allclose(beta.std(["chain", "draw"]), error, rtol=0.15)


def test_each_response_uses_only_its_own_terms():
    result = fit(mvrm.Model(["y ~ a + b + keep(h) | keep(x)", "w ~ sm(x, k=5) + h"], table(300)))
    inclusion, posterior = result.inclusion(), result.posterior
    assert inclusion["y"].to_dict() == {"a": 1, "b": 1, "h": 1, "sm(x, k=5)": 0}
    assert inclusion.loc[["a", "b", "sm(x, k=5)"], "w"].tolist() == [0, 0, 1]
    assert inclusion.loc["h", "w"] < 0.5
    assert not posterior.beta.sel(response="w", mean_column=["a", "b"]).any()
    assert not posterior.alpha.sel(response="w").any()
    assert posterior.delta.sel(response="y").all()


@pytest.mark.parametrize(
    "terms", ["a + twin", "a + b + total", "a + sm(a, k=4)", "a + g + same_g", "a + sm(few)"]
)
def test_collinear_covariates_give_a_valid_fit(terms):
    data = table(200).assign(twin=lambda t: t.a, total=lambda t: t.a + t.b, same_g=lambda t: t.g)
    data = data.assign(few=np.resize([0, 1, 1, 3], 200), y=lambda t: 2 * t.a + np.log(t.v))
    result = fit(mvrm.Model(f"y ~ {terms} | {terms}", data))
    assert relative_error(result.predict().estimate, 2 * data.a) < 0.08
    assert result.predict(kind="sd").estimate.median() == pytest.approx(1, abs=0.2)


def test_a_hundred_knots_on_a_skewed_covariate_give_a_valid_fit():
    rng = np.random.default_rng(2)
    x = rng.lognormal(sigma=1.5, size=400)
    data = {"x": x, "y": np.log1p(x) + 0.2 * rng.normal(size=400)}
    result = fit(mvrm.Model("y ~ sm(x, k=100)", data), draws=200)
    assert relative_error(result.predict().estimate, np.log1p(x)) < 0.1
    assert float(result.posterior.sigma2.mean()) == pytest.approx(0.04, rel=0.3)


def test_a_fit_from_arrays_predicts_new_arrays():
    data = table()
    y, x, z = (data[columns].to_numpy() for columns in (["y", "w"], ["a", "b"], ["x"]))
    from_arrays, from_formula = (
        fit(mvrm.Model.from_arrays(y, x, z)),
        fit(mvrm.Model("y + w ~ a + b | x", data)),
    )
    np.testing.assert_array_equal(
        from_arrays.predict((x[:4], z[:4])).estimate, from_formula.predict(data[:4]).estimate
    )
    np.testing.assert_array_equal(
        from_arrays.log_score({"X": x, "Z": z, "Y": y}), from_formula.log_score(data)
    )
