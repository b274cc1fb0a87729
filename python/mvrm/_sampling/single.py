"""One model's run, from the arguments of `fit` or `extend` to a Fit."""

from __future__ import annotations

import secrets
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mvrm._fit import Fit
from mvrm._results.arguments import whole_number
from mvrm._results.run import MAX_DRAWS, Run, Settings
from mvrm._sampling.budget import require_room
from mvrm._sampling.checkpoint import Checkpoint
from mvrm._sampling.interrupt import Interrupt
from mvrm._sampling.local import LocalChains, thread_count
from mvrm._sampling.progress import progress_bar, wants_progress
from mvrm._sampling.remote import RemoteChains, as_executor
from mvrm._warnings import ConvergenceWarning, warn

if TYPE_CHECKING:
    from mvrm._model import Model


@dataclass(frozen=True)
class Execution:
    """Where and how a run takes place. None of it changes the draws."""

    threads: int
    progress: bool = False
    executor: Executor | None = None
    checkpoint: Checkpoint | None = None

    @classmethod
    def checked(
        cls,
        model: Model,
        chains: int,
        threads: object,
        progress: object,
        executor: object,
        checkpoint: object,
    ) -> Execution:
        return cls(
            thread_count(threads, chains),
            wants_progress(progress),
            as_executor(executor),
            None if checkpoint is None else Checkpoint(checkpoint, model),
        )

    def resume(self, settings: Settings, draws: int, *, any_seed: bool) -> Run | None:
        return self.checkpoint.resume(settings, draws, any_seed=any_seed) if self.checkpoint else None


def fit_model(
    model: Model,
    *,
    draws: int,
    warmup: int,
    thin: int,
    chains: int,
    threads: int | None,
    seed: int | None,
    sampler: str,
    progress: bool | None,
    executor: object,
    checkpoint: object,
) -> Fit:
    draws = whole_number("draws", draws, 1, MAX_DRAWS)
    settings = Settings.checked(
        chains=chains, warmup=warmup, thin=thin, seed=seed_or_new(seed), sampler=sampler
    )
    execution = Execution.checked(model, settings.chains, threads, progress, executor, checkpoint)
    require_room(model, settings, draws)
    saved = execution.resume(settings, draws, any_seed=seed is None)
    run = sample(model, saved.settings if saved else settings, saved, draws, execution)
    return _judged(Fit(model, run), draws)


def extend_fit(
    fit: Fit, draws: int, *, threads: int | None, progress: bool | None, executor: object, checkpoint: object
) -> Fit:
    model, earlier = fit.model, fit._run
    settings = earlier.settings
    total = earlier.kept + whole_number("draws", draws, 1, MAX_DRAWS)
    execution = Execution.checked(model, settings.chains, threads, progress, executor, checkpoint)
    require_room(model, settings, total)
    saved = execution.resume(settings, total, any_seed=False)
    if saved and saved.sweeps >= earlier.sweeps:
        earlier = saved
    return _judged(Fit(model, sample(model, settings, earlier, total, execution)), total)


def seed_or_new(seed: int | None) -> int:
    return secrets.randbits(63) if seed is None else seed


def sample(model: Model, settings: Settings, earlier: Run | None, draws: int, execution: Execution) -> Run:
    """Take the chains to `draws` kept draws. The run has fewer if Ctrl-C ended it."""
    chains: LocalChains | RemoteChains
    if execution.executor is None:
        chains = LocalChains(model, settings, earlier, draws, execution.threads)
    else:
        chains = RemoteChains(model, settings, earlier, draws, execution.executor)
    checkpoint = execution.checkpoint
    done, total = earlier.sweeps if earlier else 0, settings.sweeps_for(draws)
    with (
        Interrupt() as interrupt,
        progress_bar(execution.progress, done=done, total=total, unit="sweeps") as show,
    ):

        def keep_going(sweeps: int) -> bool:
            show(sweeps, "Warming up" if sweeps < settings.warmup else "Sampling")
            if checkpoint and not interrupt.requested:
                checkpoint.save_if_due(chains.snapshot)
            return not interrupt.requested

        if checkpoint:
            checkpoint.begin(chains.snapshot())
        # The program's own handler, or a worker that shares the terminal, still raises KeyboardInterrupt.
        try:
            with suppress(KeyboardInterrupt):
                chains.advance(keep_going)
        except Exception:
            if checkpoint and execution.executor is not None:  # a lost worker leaves the earlier tasks whole
                checkpoint.save(chains.snapshot())
            raise
        run = chains.snapshot()
        if checkpoint:
            checkpoint.save(run)
    if run.kept < draws:  # let go of the room that the whole run would have needed
        return replace(run, draws={name: values.copy() for name, values in run.draws.items()})
    return run


def _judged(fit: Fit, asked: int) -> Fit:
    kept = fit._run.kept
    if kept < asked:
        where = f"with {kept:,} of {asked:,} draws per chain" if kept else "before the first draw"
        warn(
            f"Sampling was interrupted {where}; fit.extend({asked - kept}) completes it.", ConvergenceWarning
        )
    elif not fit.converged:
        warn(fit._convergence.verdict(), ConvergenceWarning)
    return fit
