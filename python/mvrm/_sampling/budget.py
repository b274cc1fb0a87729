"""Room for the draws: how much they take, and a refusal before sampling when there is not enough."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mvrm import _memory

if TYPE_CHECKING:
    from mvrm._model import Model
    from mvrm._results.run import Draws, Settings

# Labelling, summaries and extend() each need a working copy beside the draws.
WORKING_COPIES = 2
_HEADROOM = 0.8  # so that a suggestion still fits when the free memory has moved a little


def draw_bytes(model: Model, chains: int, draws: int) -> int:
    layout = model._problem().layout().values()
    return chains * draws * sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in layout)


def require_room(model: Model, settings: Settings, draws: int) -> None:
    size, available = draw_bytes(model, settings.chains, draws), _memory.available_bytes()
    if WORKING_COPIES * size <= available:
        return
    factor = math.ceil(WORKING_COPIES * size / max(_HEADROOM * available, 1))
    if factor <= draws:
        advice = f"A run as long would fit with thin={settings.thin * factor} and draws={draws // factor}."
    else:
        advice = "Not even one draw of each chain would fit."
    raise MemoryError(
        f"{settings.chains} chains of {draws:,} draws would take {_memory.format_bytes(size)}, and as much "
        f"again to work with them; {_memory.format_bytes(available)} is available. {advice}"
    )


def allocate(model: Model, chains: int, draws: int, earlier: Draws | None = None) -> Draws:
    """Arrays for the core to fill, starting with the `earlier` draws."""
    layout = model._problem().layout()
    arrays = {name: np.empty((chains, draws, *shape), dtype) for name, (shape, dtype) in layout.items()}
    for name, values in (earlier or {}).items():
        arrays[name][:, : values.shape[1]] = values
    return arrays


def first_draws(arrays: Draws, count: int) -> Draws:
    return {name: values[:, :count] for name, values in arrays.items()}
