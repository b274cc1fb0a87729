"""Run tasks in parallel, keeping each result on disk as it arrives."""

import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from benchmarks.simulation import fits


@contextmanager
def open_executor(scheduler: str | None, workers: int | None = None) -> Iterator[Executor]:
    """The Dask cluster at the address `scheduler`, or else local processes."""
    if scheduler is None:
        pool = ProcessPoolExecutor(workers, mp_context=get_context("spawn"))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)  # Ctrl-C must not wait for the queue
    else:
        from distributed import Client

        with Client(scheduler) as client:  # type: ignore[no-untyped-call]
            yield client.get_executor()


def collect(
    tasks: Sequence[fits.Task],
    executor: Executor,
    cache: Path,
    run: Callable[[fits.Task], list[fits.Record]] = fits.run,
) -> pd.DataFrame:
    """The records of all tasks, running only those that the cache lacks. A failure loses no other task."""
    cache.mkdir(parents=True, exist_ok=True)
    paths = {task: cache / f"{task.name}.json" for task in tasks}
    pending = {executor.submit(run, task): task for task in tasks if not paths[task].exists()}
    failures = []
    for future in tqdm(as_completed(pending), total=len(pending), unit="replicate", disable=None):
        task = pending[future]
        if error := future.exception():
            error.add_note(f"in {task.name}")
            failures.append(error)
            continue
        partial = paths[task].with_suffix(".partial")
        partial.write_text(json.dumps(future.result()))
        partial.replace(paths[task])
    if failures:
        raise BaseExceptionGroup("Some tasks failed; the others are cached", failures)
    return pd.DataFrame(
        {"method": task.method, **record} for task in tasks for record in json.loads(paths[task].read_text())
    )
