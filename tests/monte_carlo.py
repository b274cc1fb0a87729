"""Monte Carlo errors from ArviZ, so that the tests do not lean on the package's own diagnostics."""

import warnings

import mvrm
import numpy as np
from arviz_stats.base import array_stats


def fit(model, **options):
    """The tests judge a run by its Monte Carlo error, so the default verdict on it is not wanted."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mvrm.ConvergenceWarning)
        return model.fit(**{"draws": 500, "warmup": 300, "chains": 2, "seed": 1} | options)


def summarise(draws):
    """Mean, sd and effective size of each quantity in an array shaped (chain, draw, ...)."""
    draws = np.asarray(draws, dtype=float).reshape(*draws.shape[:2], -1)
    size = np.full(draws.shape[2], float(draws[..., 0].size))
    for at in np.flatnonzero(np.ptp(draws, axis=(0, 1))):
        quantity = (draws[..., at] - draws[..., at].mean()) / draws[..., at].std()
        size[at] = array_stats.ess(quantity, chain_axis=0, draw_axis=1, method="mean")
    return draws.mean(axis=(0, 1)), draws.std(axis=(0, 1)), size


def assert_same_means(first, second, name):
    """Two sets of draws agree within five joint standard errors."""
    (mean, sd, size), (other_mean, other_sd, other_size) = summarise(first), summarise(second)
    # An indicator that one run never saw change gives no error of its own, so both use the larger spread.
    allowed = 5 * np.maximum(sd, other_sd) * np.sqrt(1 / size + 1 / other_size)
    assert (abs(mean - other_mean) <= allowed).all(), f"{name}: {mean} against {other_mean}"
