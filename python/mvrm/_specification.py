"""What the user said about a model, apart from the data."""

from dataclasses import dataclass

from mvrm._correlation import Correlation
from mvrm._priors import Priors


@dataclass(frozen=True)
class Specification:
    formula: str | tuple[str, ...] | None  # None for a model made from arrays
    correlation: Correlation
    priors: Priors
    standardize: bool
