"""Model: a formula, a table and priors, checked and ready to fit."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mvrm._correlation import Correlation, as_correlation
from mvrm._design.from_arrays import Matrix, learn_from_arrays
from mvrm._design.learn import Learnt, learn_design
from mvrm._model_text import describe
from mvrm._priors import Priors
from mvrm._problem import build_problem
from mvrm._specification import Specification
from mvrm._state import decode, encode

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from os import PathLike

    import xarray as xr
    from numpy.typing import NDArray

    from mvrm._core import core
    from mvrm._design import Design
    from mvrm._fit import Fit


class Model:
    """Regression of several correlated responses, with selection in their means and variances.

    Parameters
    ----------
    formula
        "responses ~ mean terms | variance terms", such as "y1 + y2 ~ sm(x) + g | x". Without the variance
        part the variances are constant. A list of formulas gives each response its own terms.
    data
        A pandas or polars DataFrame, or a dict of columns. Later changes to it do not reach the model.
    correlation
        "common", "grouped_correlations" or "grouped_variables", or the object of that name.
    priors
        A `Priors`, for other than the default priors.
    standardize
        Whether the priors apply to standardised responses and covariates. Results are in the data's units
        either way.
    """

    def __init__(
        self,
        formula: str | Sequence[str],
        data: Any,
        *,
        correlation: str | Correlation = "common",
        priors: Priors | None = None,
        standardize: bool = True,
    ) -> None:
        formulas = _formulas(formula)
        given = formula if isinstance(formula, str) else formulas
        self._specification = _specification(given, correlation, priors, standardize)
        self._adopt(learn_design(formulas, data, standardize=self.standardize))

    @classmethod
    def from_arrays(
        cls,
        Y: Any,
        X: Any,
        Z: Any = None,
        *,
        response_names: Iterable[Hashable] | None = None,
        mean_names: Iterable[Hashable] | None = None,
        variance_names: Iterable[Hashable] | None = None,
        mean_terms: Iterable[Hashable] | None = None,
        variance_terms: Iterable[Hashable] | None = None,
        correlation: str | Correlation = "common",
        priors: Priors | None = None,
        standardize: bool = True,
    ) -> Model:
        """A model of the responses `Y` with the mean columns `X` and the log-variance columns `Z`.

        `X` and `Z` hold no intercept, and either may be None. Names default to a DataFrame's own, or else to
        y1, x1, z1 and so on. `mean_terms` and `variance_terms` label each column with its term; neighbours
        with one label share an inclusion probability, and by default each column is a term.

        The fit predicts from `X`, from `(X, Z)`, from `{"X": X, "Z": Z, "Y": Y}` or from a table with
        those names.
        """
        model = cls.__new__(cls)
        model._specification = _specification(None, correlation, priors, standardize)
        responses = Matrix(Y, response_names)
        mean, variance = Matrix(X, mean_names, mean_terms), Matrix(Z, variance_names, variance_terms)
        model._adopt(learn_from_arrays(responses, mean, variance, standardize=model.standardize))
        return model

    def _adopt(self, learnt: Learnt) -> None:
        design = learnt.design
        self._cached_problem: core.Problem | None = self._build_problem(*learnt)
        del learnt  # the matrices go before the table is copied, so that both are never held at once
        self._design = design.detached()

    def _build_problem(self, design: Design, mean: NDArray[Any], variance: NDArray[Any]) -> core.Problem:
        return build_problem(design, mean, variance, self._specification.priors, self.correlation)

    def _problem(self) -> core.Problem:
        if self._cached_problem is None:
            design = self._design
            matrices = design.mean.matrix(design.training), design.variance.matrix(design.training)
            self._cached_problem = self._build_problem(design, *matrices)
        return self._cached_problem

    @property
    def formula(self) -> str | list[str] | None:
        """The formula or formulas as given; None for a model made from arrays."""
        formula = self._specification.formula
        return list(formula) if isinstance(formula, tuple) else formula

    @property
    def responses(self) -> tuple[str, ...]:
        """The names of the responses, in the order of every result."""
        return self._design.responses

    @property
    def priors(self) -> Priors:
        """The priors as given, with defaults for the rest."""
        return replace(self._specification.priors)

    @property
    def correlation(self) -> Correlation:
        """The prior on the correlation matrix."""
        return self._specification.correlation

    @property
    def standardize(self) -> bool:
        """Whether the priors apply to standardised data."""
        return self._specification.standardize

    def fit(
        self,
        *,
        draws: int = 2000,
        warmup: int = 1000,
        thin: int = 1,
        chains: int = 4,
        threads: int | None = None,
        seed: int | None = None,
        sampler: str = "fast",
        progress: bool | None = None,
        executor: Executor | None = None,
        checkpoint: str | PathLike[str] | None = None,
    ) -> Fit:
        """Sample the posterior. Ctrl-C stops early and returns the draws so far.

        Parameters
        ----------
        draws, warmup, thin
            Each chain tunes itself for `warmup` sweeps, then keeps `draws` draws, one every `thin` sweeps.
        chains, threads
            How many chains run, and on how many threads. The draws do not depend on `threads`.
        seed
            The same seed gives the same draws.
        sampler
            "fast", or "paper" for the sweep of Papageorgiou and Marshall (2020). The posterior is the same.
        progress
            Whether to show a progress bar; by default only where someone is watching.
        executor
            A `concurrent.futures.Executor` to run the chains on.
        checkpoint
            A file that is saved along the way. The same call resumes from it.
        """
        from mvrm._sampling import fit_model

        return fit_model(
            self,
            draws=draws,
            warmup=warmup,
            thin=thin,
            chains=chains,
            threads=threads,
            seed=seed,
            sampler=sampler,
            progress=progress,
            executor=executor,
            checkpoint=checkpoint,
        )

    def prior_predictive(self, data: Any = None, *, draws: int = 500, seed: int | None = None) -> xr.Dataset:
        """Independent draws of the parameters, and of responses, from the prior alone.

        The Dataset holds the variables of `Fit.posterior` as one chain, and `y`, `mu` and `sd` with dims
        (chain, draw, row, response) in the data's units, for the rows of `data` or else the training rows.
        """
        from mvrm._prior_predictive import prior_predictive

        return prior_predictive(self, data, draws, seed)

    def __repr__(self) -> str:
        return describe(self._specification, self._design)

    def _to_state(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        return encode(self._specification, self._design)

    @classmethod
    def _from_state(cls, state: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Model:
        model = cls.__new__(cls)
        model.__setstate__((state, arrays))
        return model

    def __getstate__(self) -> object:
        return self._to_state()

    def __setstate__(self, state: tuple[Mapping[str, Any], Mapping[str, NDArray[Any]]]) -> None:
        self._specification, self._design = decode(*state)
        self._cached_problem = None


def _formulas(formula: object) -> tuple[str, ...]:
    formulas = (formula,) if isinstance(formula, str) else formula
    if not isinstance(formulas, list | tuple) or not all(isinstance(text, str) for text in formulas):
        raise TypeError(f"formula must be a string or a list of strings, not {type(formula).__name__}.")
    if not formulas:
        raise ValueError("formula is an empty list.")
    return tuple(formulas)


def _specification(
    formula: str | tuple[str, ...] | None, correlation: object, priors: object, standardize: object
) -> Specification:
    if not isinstance(priors, Priors | None):
        raise TypeError(f"priors must be made by mvrm.Priors(...), not a {type(priors).__name__}.")
    if not isinstance(standardize, bool | np.bool_):
        raise TypeError(f"standardize must be True or False, not {standardize!r}.")
    return Specification(formula, as_correlation(correlation), replace(priors or Priors()), bool(standardize))
