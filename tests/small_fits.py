"""Small simulated models for the tests of sampling, results and storage."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import warnings
from functools import cache
from pathlib import Path

import mvrm
import numpy as np
import pandas as pd
import xarray as xr

RESPONSES = ["a", "b", "c"]
FORMULA = "a + b + c ~ sm(x, k=4) + g + noise | x"
CORRELATION = np.array([[1, 0.7, 0.42], [0.7, 1, 0.6], [0.42, 0.6, 1]])  # a and c are independent given b
SHORT = {"draws": 60, "warmup": 40, "chains": 2, "seed": 11}

# A shell starts background jobs with Ctrl-C ignored, and some tests press it.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)


def simulate(n=120, seed=0):
    """Responses in three different units. Only the spread of b depends on x, and nothing on `noise`."""
    rng = np.random.default_rng(seed)
    x, g = rng.uniform(0, 4, n), rng.choice(["u", "v"], n)
    errors = rng.multivariate_normal(np.zeros(3), CORRELATION, n, method="cholesky")
    return pd.DataFrame(
        {
            "a": 100 + 20 * x + 10 * errors[:, 0],
            "b": 3 * (g == "v") + np.exp(0.5 * (x - 2)) * errors[:, 1],
            "c": 0.02 * np.sin(1.5 * x) + 0.01 * errors[:, 2],
            "x": x,
            "g": g,
            "noise": rng.normal(50, 5, n),
        }
    )


def small_model(correlation="grouped_variables", seed=0):
    return mvrm.Model(FORMULA, simulate(seed=seed), correlation=correlation)


def quietly(function, *arguments, **options):
    """Short runs have not converged, and say so."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mvrm.ConvergenceWarning)
        return function(*arguments, **options)


def short_fit(model, **options):
    return quietly(model.fit, **(SHORT | options))


@cache
def good_fit():
    return quietly(small_model().fit, draws=1000, warmup=300, chains=2, seed=1)


def assert_same_draws(first, second):
    xr.testing.assert_identical(first.posterior, second.posterior)


def start_python(code, *arguments, **environment):
    """A new interpreter that has imported mvrm and can import this module."""
    path = os.pathsep.join([str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])])
    return subprocess.Popen(
        [sys.executable, "-c", "import sys, mvrm\n" + textwrap.dedent(code), *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": path} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run_python(code, *arguments, **environment):
    process = start_python(code, *arguments, **environment)
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output
