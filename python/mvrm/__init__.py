"""Bayesian semiparametric regression for several correlated responses.

marks = mvrm.datasets.load("marks")
fit = mvrm.Model("mechanics + vectors ~ sm(algebra, k=5) | algebra", marks).fit(seed=1)
print(fit)
"""

from mvrm import datasets
from mvrm._core import instruction_set
from mvrm._correlation import Common, GroupedCorrelations, GroupedVariables
from mvrm._distributions import Beta, Gamma, HalfNormal, InverseGamma, Normal
from mvrm._fit import Fit
from mvrm._model import Model
from mvrm._priors import Priors
from mvrm._sampling import fit_many
from mvrm._storage import load
from mvrm._warnings import ConvergenceWarning, DataWarning, ExtrapolationWarning

__version__ = "0.1.0"

__all__ = [
    "Beta",
    "Common",
    "ConvergenceWarning",
    "DataWarning",
    "ExtrapolationWarning",
    "Fit",
    "Gamma",
    "GroupedCorrelations",
    "GroupedVariables",
    "HalfNormal",
    "InverseGamma",
    "Model",
    "Normal",
    "Priors",
    "__version__",
    "datasets",
    "fit_many",
    "instruction_set",
    "load",
]
