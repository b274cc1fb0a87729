"""Many models in one call: replicates, folds or subgroups."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar, overload

import numpy as np

from mvrm import _memory
from mvrm._arguments import whole_number
from mvrm._fit import Fit
from mvrm._model import Model
from mvrm._results.run import MAX_DRAWS, Run, Settings
from mvrm._sampling.budget import draw_bytes, require_room
from mvrm._sampling.local import thread_count
from mvrm._sampling.progress import progress_bar, wants_progress
from mvrm._sampling.remote import POLL_SECONDS, as_executor
from mvrm._sampling.single import Execution, sample, seed_or_new
from mvrm._warnings import ConvergenceWarning, warn

Key = TypeVar("Key", bound=Hashable)
_Finished = Iterator[tuple[int, Run | Exception]]


class _Job:
    """Not a dataclass, which Dask would take apart in search of futures."""

    def __init__(self, model: Model, settings: Settings, draws: int, threads: int) -> None:
        self.model, self.settings, self.draws, self.threads = model, settings, draws, threads


@overload
def fit_many(models: Mapping[Key, Model], **options: Any) -> dict[Key, Fit | Exception]: ...
@overload
def fit_many(models: Iterable[Model], **options: Any) -> list[Fit | Exception]: ...
def fit_many(  # type: ignore[misc]  # the overloads only tie the result's container to the argument's
    models: Mapping[Key, Model] | Iterable[Model],
    *,
    draws: int = 2000,
    warmup: int = 1000,
    thin: int = 1,
    chains: int = 4,
    threads: int | None = None,
    seed: int | None = None,
    sampler: str = "fast",
    progress: bool | None = None,
    executor: object = None,
) -> dict[Key, Fit | Exception] | list[Fit | Exception]:
    """Fit each model with a random stream of its own, one task per model on `executor` if there is one.

    Returns a list in the order of `models`, or a dict if `models` is one. A model that fails leaves its
    exception in place of its Fit, with a warning, and the others go on. After Ctrl-C the unfinished ones
    leave a CancelledError. The other arguments are those of `Model.fit`; `threads` defaults to one on an
    executor. Each Fit's own `seed` repeats it through `Model.fit`.
    """
    named = _named_models(models)
    draws = whole_number("draws", draws, 1, MAX_DRAWS)
    settings = Settings.checked(
        chains=chains, warmup=warmup, thin=thin, seed=seed_or_new(seed), sampler=sampler
    )
    pool, shown = as_executor(executor), wants_progress(progress)
    threads = thread_count(1 if threads is None and pool is not None else threads, settings.chains)
    jobs = [
        _Job(model, replace(settings, seed=_own_seed(settings.seed, position)), draws, threads)
        for position, model in enumerate(named.values())
    ]
    results = dict(zip(named, _run_jobs(jobs, pool, shown), strict=True))
    _report(results)
    return results if isinstance(models, Mapping) else list(results.values())


def _named_models(models: object) -> dict[Any, Model]:
    if not isinstance(models, Iterable):
        raise TypeError(f"models must be a list or a dict of Model objects, not {type(models).__name__}.")
    named = dict(models.items() if isinstance(models, Mapping) else enumerate(models))
    for key, model in named.items():
        if not isinstance(model, Model):
            raise TypeError(f"models[{key!r}] must be a Model, not {type(model).__name__}.")
    return named


def _own_seed(seed: int, position: int) -> int:
    """A hash of both, so that neighbouring seeds share no streams as they would with seed + position."""
    return int(np.random.SeedSequence(seed, spawn_key=(position,)).generate_state(1, np.uint64)[0]) >> 1


def _run_jobs(jobs: list[_Job], executor: Executor | None, shown: bool) -> list[Fit | Exception]:
    results: dict[int, Fit | Exception] = dict(_refusals(jobs))
    waiting = {position: job for position, job in enumerate(jobs) if position not in results}
    with (
        suppress(KeyboardInterrupt),
        progress_bar(shown, done=len(results), total=len(jobs), unit="models") as show,
    ):
        for position, outcome in _here(waiting) if executor is None else _on_executor(waiting, executor):
            results[position] = Fit(jobs[position].model, outcome) if isinstance(outcome, Run) else outcome
            show(len(results), "Fitting")
    return [results.get(position) or CancelledError("Interrupted.") for position in range(len(jobs))]


def _refusals(jobs: list[_Job]) -> Iterator[tuple[int, Exception]]:
    """A model too large by itself fails alone. The draws of all the others must fit together."""
    total = 0
    for position, job in enumerate(jobs):
        try:
            require_room(job.model, job.settings, job.draws)
            total += draw_bytes(job.model, job.settings.chains, job.draws)
        except Exception as error:
            yield position, error
    _memory.require(
        total, "The draws of all the models", "Fit fewer at a time, or lower draws and raise thin."
    )


def _fit_job(job: _Job) -> Run:
    return sample(job.model, job.settings, None, job.draws, Execution(job.threads))


def _attempt(action: Callable[..., Run], *arguments: object) -> Run | Exception:
    try:
        return action(*arguments)
    except Exception as error:
        return error


def _here(jobs: dict[int, _Job]) -> _Finished:
    for position, job in jobs.items():
        yield position, _attempt(_fit_job, job)


def _on_executor(jobs: dict[int, _Job], executor: Executor) -> _Finished:
    pending: dict[Future[Run], int] = {}
    try:
        for position, job in jobs.items():
            try:
                pending[executor.submit(_fit_job, job)] = position
            except Exception as error:  # a pool that has broken takes no more work
                yield position, error
        while pending:
            wait(pending, POLL_SECONDS, FIRST_COMPLETED)
            for future in [future for future in pending if future.done()]:
                yield pending.pop(future), _attempt(future.result)
    finally:
        for future in pending:
            future.cancel()


def _report(results: dict[Any, Fit | Exception]) -> None:
    failed = {key: result for key, result in results.items() if isinstance(result, Exception)}
    if failed:
        key, error = next(iter(failed.items()))
        warn(
            f"{len(failed)} of {len(results)} models were not fitted, and have an exception in place of a "
            f"Fit. The first is models[{key!r}]: {type(error).__name__}: {error}",
            UserWarning,
        )
    doubtful = {key: fit for key, fit in results.items() if isinstance(fit, Fit) and not fit.converged}
    if doubtful:
        key, fit = next(iter(doubtful.items()))
        warn(
            f"{len(doubtful)} of {len(results)} fits have not converged; each one's `converged` tells which. "
            f"The first is models[{key!r}]. {fit._convergence().verdict()}",
            ConvergenceWarning,
        )
