"""Repeat the paper's simulation study. Run it again to resume."""

import argparse
from pathlib import Path

from benchmarks.common import OUTPUT, publish
from benchmarks.simulation import report
from benchmarks.simulation.design import SAMPLE_SIZES
from benchmarks.simulation.fits import Task
from benchmarks.simulation.runner import collect, open_executor
from benchmarks.simulation.summary import summarise


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.simulation", description=__doc__)
    parser.add_argument("--replicates", type=int, default=40)
    parser.add_argument("--draws", type=int, default=4000, help="of one chain, after 1,000 sweeps of warm-up")
    parser.add_argument("--seed", type=int, default=2020)
    parser.add_argument("--no-mrce", action="store_true", help="leave out the comparison with MRCE")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="local processes (default: one per core)")
    where.add_argument("--scheduler", help="address of a Dask scheduler whose workers can import benchmarks")
    parser.add_argument("--output", type=Path, default=OUTPUT, help="folder of the results and the cache")
    arguments = parser.parse_args()
    if arguments.replicates < 2:
        parser.error("--replicates must be at least 2, to give a Monte Carlo error")
    if arguments.draws < 2:
        parser.error("--draws must be at least 2")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    tasks = [
        Task(method, n, replicate, arguments.seed, arguments.draws)
        for replicate in range(arguments.replicates)
        for n in SAMPLE_SIZES
        for method in (["mvrm"] if arguments.no_mrce else ["mvrm", "mrce"])
    ]
    with open_executor(arguments.scheduler, arguments.workers) as executor:
        records = collect(tasks, executor, arguments.output / "simulation-cache")

    cells, converged = summarise(records), records["converged"].dropna()
    cells.round(2).to_csv(arguments.output / "simulation.csv", index=False)
    report.plot(cells, arguments.output / "simulation.png")
    publish(
        arguments.output / "simulation.md",
        "# Simulation study",
        f"{arguments.replicates} replicates, {arguments.draws:,} draws a fit. "
        f"{converged.sum():,.0f} of {len(converged):,} fits pass mvrm's convergence check. "
        "Entries are percentages: estimate ± Monte Carlo error (published).",
        report.agreement_table(cells),
        *(
            f"## {title}\n\n{report.measure_table(cells, measure)}"
            for measure, title in report.TITLES.items()
            if (cells["measure"] == measure).any()
        ),
    )


if __name__ == "__main__":
    main()
