"""A third of the response cells are missing at random: b and c go missing more often when a is high."""

import mvrm
import numpy as np
import pandas as pd
import pytest
from small_fits import RESPONSES, quietly, short_fit, simulate

REPLICATES, ROWS, LEVEL = 100, 150, 0.9
FORMULA = "a + b + c ~ keep(x)"
INTERCEPTS, SLOPES = np.array([1.0, -2.0, 0.0]), np.array([1.0, 0.5, -0.8])
CORRELATION = np.array([[1, 0.7, 0.5], [0.7, 1, 0.6], [0.5, 0.6, 1]])


def replicate(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=ROWS)
    y = (
        INTERCEPTS
        + np.outer(x, SLOPES)
        + rng.multivariate_normal(np.zeros(3), CORRELATION, ROWS, method="cholesky")
    )
    missing = rng.random(y.shape) < np.where(y[:, :1] > INTERCEPTS[0], 0.7, 0.3) * [0, 1, 1]
    data = pd.DataFrame(np.where(missing, np.nan, y), columns=RESPONSES).assign(x=x)
    truth = np.concatenate([INTERCEPTS, SLOPES, CORRELATION[np.triu_indices(3, 1)]])
    found = {"missing": missing.mean()}
    for name, table in (("all", data), ("complete", data.dropna())):
        fit = quietly(mvrm.Model(FORMULA, table).fit, draws=600, warmup=150, chains=1, seed=seed)
        beta, r = fit.posterior["beta"].values[0], fit.posterior["R"].values[0]
        draws = np.column_stack([beta[..., 0], beta[..., 1], r[:, *np.triu_indices(3, 1)]])
        lower, upper = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)
        found[f"{name} coverage"] = np.mean((lower < truth) & (truth < upper))
        errors = ((draws.mean(axis=0) - truth) ** 2).reshape(3, 3).mean(axis=1)
        found |= dict(zip([f"{name} {what}" for what in ("intercepts", "slopes", "R")], errors, strict=True))
        if name == "all":
            cells = fit.imputed(LEVEL)
            found["cell coverage"] = np.mean((cells["lower"] < y[missing]) & (y[missing] < cells["upper"]))
    return found


@pytest.fixture(scope="module")
def study():
    return pd.DataFrame(map(replicate, range(REPLICATES)))


@pytest.mark.parametrize("what", ["cell coverage", "all coverage"])
def test_intervals_cover_at_their_nominal_rate(study, what):
    assert study["missing"].mean() == pytest.approx(1 / 3, abs=0.01)
    assert study[what].mean() == pytest.approx(LEVEL, abs=4 * study[what].sem())


@pytest.mark.parametrize("what", ["intercepts", "slopes", "R"])
def test_estimates_beat_those_from_complete_cases(study, what):
    gain = study[f"complete {what}"] - study[f"all {what}"]
    assert gain.mean() > 2 * gain.sem()


def test_imputed_lists_each_missing_cell_under_its_own_label():
    data = simulate().set_axis([f"id{i}" for i in range(120)])
    data.loc["id3", ["a", "c"]] = data.loc["id70", "b"] = data.loc["id1", RESPONSES] = np.nan
    with pytest.warns(mvrm.DataWarning):
        fit = short_fit(mvrm.Model("a + b + c ~ x + g | x", data))
    cells = fit.imputed().set_index(["row", "response"])
    assert list(cells.index) == [("id3", "a"), ("id3", "c"), ("id70", "b")]
    predicted = fit.predict(data, "response", given=RESPONSES).set_index(["row", "response"])
    pd.testing.assert_frame_equal(cells, predicted.loc[cells.index])
    assert fit.residuals().isna().equals(data[RESPONSES].drop(index="id1").isna())


if __name__ == "__main__":  # the figures of docs/data.md
    print(pd.DataFrame(map(replicate, range(REPLICATES))).agg(["mean", "sem"]).T.round(4))
