"""One model's run, from the arguments of `fit` or `extend` to a Fit."""

from __future__ import annotations

import secrets
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mvrm._arguments import whole_number
from mvrm._fit import Fit
from mvrm._results.run import MAX_DRAWS, Run, Settings
from mvrm._sampling.budget import require_room
from mvrm._sampling.checkpoint import Checkpoint
from mvrm._sampling.interrupt import Interrupt, Interrupted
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
    return _fit(model, saved.settings if saved else settings, saved, draws, execution)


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
    return _fit(model, settings, earlier, total, execution)


def seed_or_new(seed: int | None) -> int:
    return secrets.randbits(63) if seed is None else seed


def sample(model: Model, settings: Settings, earlier: Run | None, draws: int, execution: Execution) -> Run:
    """Take the chains to `draws` kept draws. Ctrl-C raises Interrupted, which holds the run so far."""
    chains: LocalChains | RemoteChains
    if execution.executor is None:
        chains = LocalChains(model, settings, earlier, draws, execution.threads)
    else:
        chains = RemoteChains(model, settings, earlier, draws, execution.executor)
    checkpoint = execution.checkpoint
    done, total = earlier.sweeps if earlier else 0, settings.sweeps_for(draws)
    bar = progress_bar(execution.progress, done=done, total=total, unit="sweeps")
    with Interrupt() as interrupt, bar as show:

        def keep_going(sweeps: int) -> bool:
            show(sweeps, "Warming up" if sweeps < settings.warmup else "Sampling")
            if checkpoint and not interrupt.requested:
                checkpoint.save_if_due(chains.snapshot)
            return not interrupt.requested

        if checkpoint:
            checkpoint.begin(chains.snapshot())
        try:
            chains.advance(keep_going)
        except KeyboardInterrupt:  # a second Ctrl-C, the program's own handler, or a worker on this terminal
            interrupt.requested = True
        except Exception:
            if checkpoint and execution.executor is not None:  # a lost worker leaves the earlier tasks whole
                checkpoint.save(chains.snapshot())
            raise
        run = chains.snapshot()
        if checkpoint:
            checkpoint.save(run)
    if interrupt.requested:
        raise Interrupted(run)
    return run


def _fit(model: Model, settings: Settings, earlier: Run | None, draws: int, execution: Execution) -> Fit:
    try:
        run = sample(model, settings, earlier, draws, execution)
    except Interrupted as interruption:
        # Copies let go of the room that the whole run would have needed.
        run = interruption.run
        run = replace(run, draws={name: values.copy() for name, values in run.draws.items()})
    fit = Fit(model, run)
    if run.kept < draws:
        where = f"with {run.kept:,} of {draws:,} draws per chain" if run.kept else "before the first draw"
        rest = draws - run.kept
        warn(f"Sampling was interrupted {where}; fit.extend({rest}) completes it.", ConvergenceWarning)
    else:
        _warn_unless_converged(fit, execution.threads)
    return fit


def _warn_unless_converged(fit: Fit, threads: int) -> None:
    try:
        convergence = fit._convergence(threads)
    except KeyboardInterrupt:  # the check of a long run takes seconds, and must not cost its draws
        warn("The convergence check was interrupted; fit.converged repeats it.", ConvergenceWarning)
        return
    if not convergence.reached:
        warn(convergence.verdict(), ConvergenceWarning)
