"""How fast one sampler is on one workload."""

from dataclasses import dataclass

from benchmarks.common import Array
from benchmarks.measure import smallest_ess

# Below this a single chain has not shown that it mixes, and its estimate tends to flatter it.
TRUSTED_ESS = 30


@dataclass(frozen=True)
class Rate:
    seconds_per_sweep: float
    ess_per_sweep: float
    mixed: bool  # if not, the effective draws are an upper bound

    @classmethod
    def of(cls, draws: Array, sweeps: int, seconds: float) -> "Rate":
        ess = smallest_ess(draws)
        return cls(seconds / sweeps, ess / sweeps, mixed=ess >= TRUSTED_ESS)

    @property
    def ess_per_second(self) -> float:
        return self.ess_per_sweep / self.seconds_per_sweep
