"""What one chain costs at one size, measured in a process of its own."""

import resource
import sys
import time
import warnings
from dataclasses import dataclass
from functools import cache

import mvrm

from benchmarks.common import in_fresh_process, significant
from benchmarks.scale.problems import Simulated, Size

SWEEPS = 100  # of warm-up, and at least as many are timed
TIMED_SECONDS = 1.0
MAX_THIN = 1000


@dataclass(frozen=True)
class Cost:
    size: Size
    setup_seconds: float
    sweep_seconds: float
    included: float  # mean columns in the model, over all responses
    peak_bytes: int  # of the whole process, with the data
    idle_bytes: int  # the peak after a tiny fit: Python and the libraries

    @property
    def added_bytes(self) -> int:
        return self.peak_bytes - self.idle_bytes

    def row(self) -> dict[str, str]:
        return {
            "size": str(self.size),
            "columns included": f"{self.included:.1f}",
            "set-up, s": significant(self.setup_seconds, 2),
            "sweep, ms": significant(1e3 * self.sweep_seconds),
            "peak memory, MB": f"{self.peak_bytes / 1e6:,.0f}",
        }


def peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


@cache
def cost(size: Size, *, formula: bool = False) -> Cost:
    print(f"Timing {size}", flush=True)
    return in_fresh_process(_measure, size, formula)


def _measure(size: Size, formula: bool) -> Cost:
    warnings.simplefilter("ignore", mvrm.ConvergenceWarning)  # these chains are timed, not read
    Simulated(Size(50, 2, 3)).from_formula().fit(draws=SWEEPS, warmup=SWEEPS, chains=1, progress=False)
    idle = peak_memory()

    problem = Simulated(size)
    # About as many columns as are true: with even odds, thousands of candidates would crowd in.
    priors = mvrm.Priors(mean_inclusion=mvrm.Beta(size.active, size.columns))
    start = time.perf_counter()
    model = problem.from_formula(priors=priors) if formula else problem.from_arrays(priors=priors)
    setup = time.perf_counter() - start

    def run(thin: int) -> mvrm.Fit:
        return model.fit(draws=SWEEPS, warmup=SWEEPS, thin=thin, chains=1, seed=1, progress=False)

    fit = run(1)
    thin = max(1, min(int(TIMED_SECONDS / fit.timing["sampling"]), MAX_THIN))
    if thin > 1:
        fit = run(thin)
    included = float(fit.posterior["gamma"][..., 1:].sum()) / SWEEPS
    return Cost(size, setup, fit.timing["sampling"] / (SWEEPS * thin), included, peak_memory(), idle)
