"""Running chains: here or on an executor, with progress, Ctrl-C and checkpoints."""

from mvrm._sampling.many import fit_many
from mvrm._sampling.single import extend_fit, fit_model

__all__ = ["extend_fit", "fit_many", "fit_model"]
