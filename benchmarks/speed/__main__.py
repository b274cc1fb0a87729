"""Time mvrm and its peers on the five workloads, and write a table and a plot."""

import argparse
import time
from pathlib import Path

import pandas as pd

from benchmarks.common import OUTPUT, describe_machine, markdown_table, publish, significant, verdict
from benchmarks.measure import Convergence, quantities
from benchmarks.speed import report, samplers
from benchmarks.speed.rate import Rate
from benchmarks.speed.workloads import WORKLOADS, Workload


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--peers", nargs="+", choices=[*samplers.PEERS, "none"], default=list(samplers.PEERS))
    parser.add_argument(
        "--ami", type=Path, help="CSV of pr, qrs, bp, amt, tot and ratio, scaled as in the paper"
    )
    parser.add_argument("--seconds", type=float, default=5, help="sampling time per sampler and workload")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=OUTPUT)
    arguments = parser.parse_args()
    if arguments.ami and not arguments.ami.is_file():
        parser.error(f"--ami: no file {arguments.ami}")
    if arguments.workloads == ["ami"] and arguments.ami is None:
        parser.error("the ami workload needs --ami")
    if arguments.seconds <= 0:
        parser.error("--seconds must be positive")
    return arguments


def default_fit(workload: Workload, data: pd.DataFrame, seed: int) -> dict[str, str]:
    start = time.perf_counter()
    fit = workload.model(data).fit(seed=seed, progress=False)
    seconds = time.perf_counter() - start
    convergence = Convergence.of(quantities(fit, data))
    return {
        "workload": f"`{workload.name}`",
        "seconds": significant(seconds, 2),
        "largest R-hat": f"{convergence.r_hat:.3f}",
        "smallest ESS": f"{convergence.ess:,.0f}",
        "under 1.01 and over 400": verdict(convergence.reached),
    }


def main() -> None:
    arguments = parse_arguments()
    timers: dict[str, samplers.Timer] = {"fast": samplers.fast}
    skipped = []
    for peer in (name for name in samplers.PEERS if name in arguments.peers):
        if samplers.is_installed(peer):
            timers[peer] = samplers.PEERS[peer]
        else:
            skipped.append(f"{report.LABELS[peer]} was skipped: it is not installed.")

    rates: dict[str, dict[str, Rate]] = {}
    default_fits = []
    for name in arguments.workloads:
        if name == "ami" and arguments.ami is None:
            skipped.append("`ami` was skipped: its data are not distributed with mvrm; pass `--ami PATH`.")
            continue
        workload = WORKLOADS[name]
        data = workload.data(arguments.ami)
        rates[name] = {}
        for sampler, timer in timers.items():
            rate = rates[name][sampler] = timer(workload, data, arguments.seconds, arguments.seed)
            print(
                f"{name}, {sampler}: {significant(rate.ess_per_second)} effective draws a second", flush=True
            )
        default_fits.append(default_fit(workload, data, arguments.seed))

    publish(
        arguments.output / "speed.md",
        "# Speed",
        describe_machine(),
        *skipped,
        report.rate_table(rates),
        report.NOTES,
        "## Targets",
        markdown_table(report.target_rows(rates)),
        "## Fits with default settings",
        markdown_table(default_fits),
    )
    report.plot(rates, arguments.output / "speed.png")


if __name__ == "__main__":
    main()
