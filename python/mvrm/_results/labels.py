"""The draws in the data's units, under the user's own names."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mvrm._correlation import GroupedVariables
from mvrm._names import distinct

if TYPE_CHECKING:
    import xarray as xr

    from mvrm._model import Model
    from mvrm._results.run import Draws, Run

RESCALED = ("beta", "alpha", "sigma2")  # every other variable is free of units
_DRAWS_AT_ONCE = 128  # beta can be most of the memory, so its temporaries are kept small


def dimensions(model: Model, run: Run) -> dict[str, tuple[str, ...]]:
    """The dimensions of each variable that the model has, in the order in which they are shown."""
    dims = {
        "beta": ("response", "mean_column"),
        "gamma": ("response", "mean_column"),
        "alpha": ("response", "variance_column"),
        "delta": ("response", "variance_column"),
        "sigma2": ("response",),
        "R": ("response", "other_response"),
        "c_beta": (),
        "c_alpha": ("response",),
        "theta": ("pair",),
        "mu_R": ("pair",),
        "sigma_R": (),
        "concentration": (),
        "cluster": (clustered_dimension(model),),
    }
    return {name: ("chain", "draw", *own) for name, own in dims.items() if name in run.draws}


def clustered_dimension(model: Model) -> str:
    return "response" if isinstance(model.correlation, GroupedVariables) else "pair"


def coordinates(model: Model) -> dict[str, list[str]]:
    design = model._design
    return {
        "response": list(design.responses),
        "other_response": list(design.responses),
        "mean_column": ["Intercept", *design.mean.column_names],
        "variance_column": list(design.variance.column_names),
        "pair": pair_names(design.responses),
    }


def pair_names(responses: tuple[str, ...]) -> list[str]:
    """The row-wise upper triangle."""
    return distinct(f"{first}, {second}" for first, second in combinations(responses, 2))


def in_data_units(model: Model, draws: Draws, name: str) -> NDArray[Any]:
    design, values = model._design, draws[name]
    center, scale = design.response_center, design.response_scale
    if name == "beta":
        beta = np.empty_like(values)
        for start in range(0, values.shape[1], _DRAWS_AT_ONCE):
            at = np.s_[:, start : start + _DRAWS_AT_ONCE]
            beta[at][..., 1:], constant = design.mean.to_data_units(values[at][..., 1:])
            beta[at][..., 0] = values[at][..., 0] + constant
        beta *= scale[:, None]
        beta[..., 0] += center
        return beta
    if name == "alpha":
        return design.variance.to_data_units(values)[0]
    return values * scale**2 if name == "sigma2" else values


def posterior_dataset(model: Model, run: Run) -> xr.Dataset:
    import xarray as xr

    dims = dimensions(model, run)
    variables = {name: (own, _read_only(in_data_units(model, run.draws, name))) for name, own in dims.items()}
    used = {dim for own in dims.values() for dim in own}
    named = {dim: np.array(names, dtype=object) for dim, names in coordinates(model).items() if dim in used}
    settings = run.settings
    return xr.Dataset(
        variables,
        coords={"chain": np.arange(settings.chains), "draw": np.arange(run.kept), **named},
        attrs={
            "inference_library": "mvrm",
            "sampler": settings.sampler,
            "warmup": settings.warmup,
            "thin": settings.thin,
        },
    )


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    """Most variables share their memory with the fit, whose later answers an edit would change."""
    view = values.view()
    view.flags.writeable = False
    return view
