"""Selection against the exact posterior of a small problem: every gamma, the rest by quadrature."""

import itertools

import mvrm
import numpy as np
from monte_carlo import fit, summarise
from scipy import linalg, special, stats
from tables import read, standardised

FORMULAS = ["y1 ~ keep(x3) + x1 + twin", "y2 ~ g + x2"]
X2_INCLUSION = 0.3


def small_table():
    return read("tiny.csv").assign(twin=lambda t: 5 - 2 * t.x1, g=np.resize(["a", "b", "c"], 12))


def log_evidence(y, designs):
    """The log of p(y | gamma), up to a constant, under the default priors."""
    n, columns = len(y), sum(design.shape[1] for design in designs)
    log_sigma, log_c = np.linspace(-2.5, 1.5, 28), np.linspace(-1.5, 14, 28)
    first, second, c = np.meshgrid(np.exp(-log_sigma), np.exp(-log_sigma), np.exp(log_c), indexing="ij")
    # Densities of the logarithms of sigma (half-normal, variance 2) and c_beta (InverseGamma(1/2, n)).
    base = -(first**-2 + second**-2) / 4 + (n - 1) * np.log(first * second) - np.log(c) / 2 - n / c
    base -= columns / 2 * np.log1p(c)
    sigma_r = stats.halfnorm.ppf((np.arange(400) + 0.5) / 400)
    x, stacked = linalg.block_diag(*designs), linalg.block_diag(y[:, :1], y[:, 1:])
    slices = []
    for z in np.linspace(-2, 3.5, 45):
        r = np.tanh(z)
        precision = np.kron(np.linalg.inv([[1, r], [r, 1]]), np.eye(n))
        b = x.T @ precision @ stacked
        total, explained = (
            form[0, 0] * first**2 + 2 * form[0, 1] * first * second + form[1, 1] * second**2
            for form in (stacked.T @ precision @ stacked, b.T @ np.linalg.solve(x.T @ precision @ x, b))
        )
        prior = np.log(stats.norm.pdf(z, scale=np.sqrt(1 + sigma_r**2 + 0.01**2)).mean())
        likelihood = -(n * np.log1p(-(r**2)) + total - c / (1 + c) * explained) / 2
        slices.append(prior + special.logsumexp(base + likelihood))
    return special.logsumexp(slices)


def exact_probabilities(data):
    """By the indicators of x1 and twin for y1, then of g[b], g[c] and x2 for y2."""
    y, ones = standardised(data[["y1", "y2"]]), np.ones(len(data))
    logs = []
    for x1, twin, b, c, x2 in itertools.product([0, 1], repeat=5):
        if x1 and twin:
            logs.append(-np.inf)
            continue
        first = [ones, data.x3, *itertools.compress([data.x1, data.twin], [x1, twin])]
        second = [ones, *itertools.compress([data.g == "b", data.g == "c", data.x2], [b, c, x2])]
        prior = special.beta(1 + b + c, 3 - b - c) * (X2_INCLUSION if x2 else 1 - X2_INCLUSION)
        logs.append(np.log(prior) + log_evidence(y, [np.column_stack(first), np.column_stack(second)]))
    return special.softmax(logs)


def test_each_model_is_visited_as_often_as_its_exact_probability():
    data = small_table()
    model = mvrm.Model(FORMULAS, data, priors=mvrm.Priors(mean_inclusion={"x2": X2_INCLUSION}))
    gamma = fit(model, draws=20_000).posterior.gamma
    first, second = gamma.sel(response="y1"), gamma.sel(response="y2")
    assert first.sel(mean_column="x3").all()
    assert not first.sel(mean_column=["g[b]", "g[c]", "x2"]).any()
    assert not second.sel(mean_column=["x3", "x1", "twin"]).any()

    free = [first.sel(mean_column=["x1", "twin"]), second.sel(mean_column=["g[b]", "g[c]", "x2"])]
    visited = np.concatenate(free, axis=-1) @ [16, 8, 4, 2, 1]
    frequency, _, size = summarise(visited[..., None] == np.arange(32))
    exact = exact_probabilities(data)
    assert not frequency[exact == 0].any()
    np.testing.assert_array_less(abs(frequency - exact), 4.5 * np.sqrt(exact * (1 - exact) / size) + 2e-4)
