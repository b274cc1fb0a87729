"""Multivariate regression with covariance estimation (Rothman, Levina and Zhu 2010).

With centred X and Y, and S the covariance of the residuals Y - XB, MRCE minimises

    tr(S Omega) - log|Omega| + precision penalty * sum_{j != k} |omega_jk|
                             + 2 * coefficient penalty * sum |b_jk|

by turns: given B this is a graphical lasso, and given Omega a lasso with Gram matrix Omega (x) X'X / n.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sklearn
from sklearn.covariance import graphical_lasso
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lasso_path
from sklearn.model_selection import KFold

from benchmarks.common import Array

FOLDS = 5
PRECISION_PENALTIES = np.array([0.64, 0.16, 0.04, 0.01])
# Times 1 / sqrt(n), the rate of the noise in the gradient. Strongest first, for warm starts.
COEFFICIENT_PENALTIES = np.geomspace(2.5, 0.11, 7)
# On the largest change of a coefficient in a turn. Their standard errors in the study are 0.1 to 0.5.
TUNING_TOLERANCE = 0.02
FINAL_TOLERANCE = 1e-4
MAX_TURNS = 60
# At weak penalties and strong correlations scikit-learn's graphical lasso may fail, or return an
# indefinite matrix. Cross-validation then passes over those penalties.
BREAKDOWN = (FloatingPointError, np.linalg.LinAlgError)


class Penalties(NamedTuple):
    precision: float
    coefficient: float


@dataclass(frozen=True)
class Solution:
    intercepts: Array
    coefficients: Array  # covariate, response
    precision: Array
    penalties: Penalties

    def predict(self, covariates: Array) -> Array:
        return self.intercepts + covariates @ self.coefficients


class Problem:
    """One training set, centred and factorised once for all penalties."""

    def __init__(self, covariates: Array, responses: Array) -> None:
        self._x_mean, self._y_mean = covariates.mean(axis=0), responses.mean(axis=0)
        scale = np.sqrt(len(covariates))
        self._x, self._y = (covariates - self._x_mean) / scale, (responses - self._y_mean) / scale
        self._basis, self._triangle = np.linalg.qr(self._x)

    def solve(
        self, penalties: Penalties, start: Solution | None = None, tolerance: float = FINAL_TOLERANCE
    ) -> Solution:
        coefficients = start.coefficients if start else np.zeros((self._x.shape[1], self._y.shape[1]))
        # Checking arguments would take longer than solving problems this small.
        with sklearn.config_context(skip_parameter_validation=True), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # of one turn; the next goes on from there
            for _ in range(MAX_TURNS):
                precision = self._best_precision(coefficients, penalties.precision, tolerance)
                previous = coefficients
                coefficients = self._best_coefficients(precision, penalties.coefficient, previous, tolerance)
                if np.abs(coefficients - previous).max() < tolerance:
                    intercepts = self._y_mean - self._x_mean @ coefficients
                    return Solution(intercepts, coefficients, precision, penalties)
        raise FloatingPointError(f"MRCE did not converge in {MAX_TURNS} turns at {penalties}")

    def _best_precision(self, coefficients: Array, penalty: float, tolerance: float) -> Array:
        residuals = self._y - self._x @ coefficients
        precision: Array = graphical_lasso(
            residuals.T @ residuals, penalty, tol=0.1 * tolerance, enet_tol=1e-4 * tolerance
        )[1]
        return precision

    def _best_coefficients(self, precision: Array, penalty: float, start: Array, tolerance: float) -> Array:
        # With X = QT and Omega = U'U, the fit term is |vec(Q'YU') - (U (x) T) vec(B)|^2 plus a constant.
        root = np.linalg.cholesky(precision).T
        design = np.asfortranarray(np.kron(root, self._triangle))
        target = (self._basis.T @ self._y @ root.T).ravel(order="F")
        path: Array = lasso_path(
            design,
            target,
            alphas=[penalty / len(target)],
            coef_init=start.flatten(order="F"),
            precompute=False,
            tol=1e-3 * tolerance,
            check_input=False,
        )[1]
        return path.reshape(start.shape, order="F")


def cross_validated(covariates: Array, responses: Array) -> Solution:
    """The solution at the penalties with the least squared error of prediction over all responses."""
    grid = [
        [Penalties(precision, coefficient) for coefficient in COEFFICIENT_PENALTIES / np.sqrt(len(responses))]
        for precision in PRECISION_PENALTIES
    ]
    errors = {penalties: 0.0 for path in grid for penalties in path}
    for train, test in KFold(FOLDS).split(covariates):
        problem = Problem(covariates[train], responses[train])
        for path in grid:
            solution = None
            for penalties in path:
                try:
                    solution = problem.solve(penalties, solution, TUNING_TOLERANCE)
                    errors[penalties] += np.sum((responses[test] - solution.predict(covariates[test])) ** 2)
                except BREAKDOWN:
                    errors[penalties] = np.inf

    problem = Problem(covariates, responses)
    for penalties in sorted(errors, key=errors.__getitem__):
        with suppress(*BREAKDOWN):
            return problem.solve(penalties)
    raise FloatingPointError("MRCE has no solution at any penalty")
