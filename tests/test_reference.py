"""Whole fits against long runs of a separate, plain sampler of the same model."""

import json

import mvrm
import numpy as np
import pytest
from monte_carlo import fit, summarise
from tables import DATA, read

CURVES_AND_CORRELATIONS = ("mean", "log_sd", "correlation")


def upper_triangle(matrices):
    return matrices[..., *np.triu_indices(matrices.shape[-1], 1)]


def draws_of(name, result, rows):
    posterior = {variable: values.to_numpy() for variable, values in result.posterior.items()}
    match name:
        case "mean":
            return result.predict_draws(rows).to_numpy()
        case "log_sd":
            return np.log(result.predict_draws(rows, kind="sd").to_numpy())
        case "mean_size":
            return posterior["gamma"].sum(axis=-1) - 1
        case "variance_size":
            return posterior["delta"].sum(axis=-1)
        case "log_c_beta":
            return np.log(posterior["c_beta"])
        case "correlation":
            return upper_triangle(posterior["R"])
        case "same_cluster":
            return upper_triangle(posterior["cluster"][..., None] == posterior["cluster"][..., None, :])
    return posterior[name]


@pytest.mark.parametrize(
    ("case", "draws"),
    [("tiny", 4000), ("linear_large", 1500), ("marks", 2000), ("mcycle", 700), ("smooth_hetero", 700)],
)
def test_the_posterior_agrees_with_the_reference(case, draws):
    reference = json.loads((DATA / "reference" / f"{case}.json").read_text())
    data, thin = read(reference["data"]), reference.get("thin", 1)
    model = mvrm.Model(reference["formula"], data, correlation=reference["correlation"])
    result = fit(model, draws=draws, warmup=500 * thin, thin=thin, chains=4)
    for name, expected in reference["posterior"].items():
        mean, sd, size = summarise(draws_of(name, result, data.iloc[reference["rows"]]))
        expected_mean, expected_sd, expected_error = (
            np.ravel(expected[key]) for key in ("mean", "sd", "mcse")
        )
        joint_error = np.sqrt(expected_error**2 + np.maximum(sd, expected_sd) ** 2 / size)
        allowed = 4.5 * joint_error + 0.01 * expected_sd + 0.005 * (name == "same_cluster")
        np.testing.assert_array_less(abs(mean - expected_mean), np.maximum(allowed, 1e-12), err_msg=name)
        if name in CURVES_AND_CORRELATIONS:
            np.testing.assert_array_less(
                abs(np.log(sd / expected_sd)), np.log(1.2), err_msg=f"spread of {name}"
            )
            assert size.min() >= 200, name
