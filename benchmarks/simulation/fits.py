"""Everything that one method fits to one replicate, reduced to a record per fit."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import Array
from benchmarks.simulation import mrce
from benchmarks.simulation.design import CORRELATIONS, COVARIATE_COUNTS, DIMENSIONS, Replicate

Record = dict[str, float]


@dataclass(frozen=True)
class Task:
    """The unit of work and of the cache."""

    method: str  # "mvrm" or "mrce"
    n: int
    replicate: int
    seed: int
    draws: int

    @property
    def name(self) -> str:
        length = f"-draws{self.draws}" if self.method == "mvrm" else ""
        return f"{self.method}{length}-seed{self.seed}-n{self.n}-replicate{self.replicate}"


def run(task: Task) -> list[Record]:
    data = Replicate.draw(task.n, task.replicate, task.seed)
    with threadpool_limits(1):
        records = list(_mvrm_records(data, task) if task.method == "mvrm" else _mrce_records(data))
    return [{"n": task.n, "replicate": task.replicate, **record} for record in records]


def _mrce_records(data: Replicate) -> Iterator[Record]:
    # The paper compares the two methods only where there is something to select.
    for count, correlation, d in product(COVARIATE_COUNTS[1:], CORRELATIONS, DIMENSIONS):
        covariates = data.covariates[:, :count]
        solution = mrce.cross_validated(covariates, data.responses(correlation)[:, :d])
        yield {
            "covariates": count,
            "correlation": correlation,
            "d": d,
            "bias": data.bias(solution.predict(covariates)[:, 0]),
            "precision_penalty": solution.penalties.precision,
            "coefficient_penalty": solution.penalties.coefficient,
        }


def _mvrm_records(data: Replicate, task: Task) -> Iterator[Record]:
    import mvrm

    seeds = np.random.default_rng([task.seed, task.n, task.replicate, 1])
    for count, (correlation, d) in product(COVARIATE_COUNTS, [(0.0, 1), *product(CORRELATIONS, DIMENSIONS)]):
        covariates = data.covariates[:, :count]
        model = mvrm.Model.from_arrays(
            data.responses(correlation)[:, :d],
            covariates,
            priors=mvrm.Priors(mean_inclusion=mvrm.Beta(1, 3)),
            standardize=False,
        )
        with warnings.catch_warnings(action="ignore", category=mvrm.ConvergenceWarning):  # counted below
            fit = model.fit(draws=task.draws, chains=1, seed=int(seeds.integers(2**32)), progress=False)
        beta, gamma = (fit.posterior[name].to_numpy()[0, :, 0] for name in ("beta", "gamma"))
        means = beta[:, 0] + covariates @ beta[:, 1:].T
        record = {"covariates": count, "correlation": correlation, "d": d, "converged": float(fit.converged)}
        yield record | measure(data, means, gamma[:, 2:])


def measure(data: Replicate, means: Array, irrelevant: Array) -> Record:
    """Reduce draws of the first response's means (row, draw) and irrelevant indicators (draw, covariate).

    Each `_noise` is the variance that the chain's finite length adds, from the gap between its halves.
    """
    middle = len(irrelevant) // 2
    whole, first, second = (
        _statistics(data, means[:, part], irrelevant[part])
        for part in (slice(None), slice(middle), slice(middle, None))
    )
    return whole | {f"{name}_noise": (first[name] - second[name]) ** 2 / 4 for name in whole}


def _statistics(data: Replicate, means: Array, irrelevant: Array) -> Record:
    lower, median, upper = np.quantile(np.sort(means, axis=1), [0.05, 0.5, 0.95], axis=1)
    record = {"bias": data.bias(median), "variance": float(np.sum((upper - lower) ** 2))}
    if irrelevant.size:
        record["false_inclusion"] = float(irrelevant.mean())
        record["any_false_inclusion"] = float(irrelevant.any(axis=1).mean())
    return record
