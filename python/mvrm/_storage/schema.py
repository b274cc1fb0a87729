"""What a saved fit holds: a JSON header and named arrays. docs/saving.md describes the file.

Every later release must open these files. To change what they hold, raise FORMAT_VERSION and teach `decode`
to read both versions.
"""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvrm._arguments import whole_number
from mvrm._model import Model
from mvrm._results.labels import RESCALED, dimensions, in_data_units
from mvrm._results.run import ChainRecord, KernelCount, Run, Settings

FORMAT_NAME = "mvrm fit"
FORMAT_VERSION = 1
GROUPS = ("posterior", "sampler_scale", "model", "chains")

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Contents:
    header: bytes
    groups: dict[str, Arrays]

    def checksum(self) -> str:
        digest = hashlib.sha256(self.header)
        for group, arrays in sorted(self.groups.items()):
            for name, values in sorted(arrays.items()):
                dtype = values.dtype.newbyteorder("<")
                digest.update(json.dumps([group, name, dtype.str, values.shape]).encode())
                digest.update(np.ascontiguousarray(values, dtype).reshape(-1).view(np.uint8).data)
        return digest.hexdigest()


def model_fingerprint(model: Model) -> str:
    """Equal for two models just when formula, data, scaling and priors are."""
    header, arrays = _encode_model(model)
    return Contents(json.dumps(header, sort_keys=True).encode(), {"model": arrays}).checksum()


def encode(model: Model, run: Run) -> Contents:
    header, arrays = _encode_model(model)
    header["settings"] = asdict(run.settings)
    header["chains"] = [
        {key: value for key, value in asdict(chain).items() if key != "state"} for chain in run.chains
    ]
    states = {f"state_{i}": np.frombuffer(chain.state, np.uint8) for i, chain in enumerate(run.chains)}
    groups = {
        # Other programs read the data's units. Converting back would round, so the originals go in too.
        "posterior": {name: in_data_units(model, run.draws, name) for name in dimensions(model, run)},
        "sampler_scale": {name: run.draws[name] for name in RESCALED if name in run.draws},
        "model": arrays,
        "chains": states,
    }
    return Contents(json.dumps(header).encode(), groups)


def decode(contents: Contents) -> tuple[Model, Run]:
    header = json.loads(contents.header)
    arrays = {}
    for index, (name, dtype, shape) in enumerate(header["model_arrays"]):
        stored = contents.groups["model"][f"array_{index}"].reshape(shape)
        arrays[name] = stored.astype(bool) if dtype == "bool" else stored
    model = Model._from_state(header["model"], arrays)
    chains = tuple(
        _decode_chain(entry, contents.groups["chains"][f"state_{index}"])
        for index, entry in enumerate(header["chains"])
    )
    draws = {name: values for name, values in contents.groups["posterior"].items() if name not in RESCALED}
    run = Run(Settings.checked(**header["settings"]), chains, draws | contents.groups["sampler_scale"])
    _check_agreement(model, run)
    return model, run


def _encode_model(model: Model) -> tuple[dict[str, Any], Arrays]:
    """netCDF has no booleans and restricts names, so arrays go flat and numbered, described in the header."""
    state, arrays = model._to_state()
    ordered = sorted(arrays.items())
    described = [[name, values.dtype.name, values.shape] for name, values in ordered]
    stored = {
        f"array_{index}": (values.view(np.uint8) if values.dtype == bool else values).reshape(-1)
        for index, (_, values) in enumerate(ordered)
    }
    return {"model": state, "model_arrays": described}, stored


def _decode_chain(entry: dict[str, Any], state: NDArray[np.uint8]) -> ChainRecord:
    return ChainRecord(
        state=state.tobytes(),
        sweeps=whole_number("sweeps", entry["sweeps"], 0),
        warmup_seconds=float(entry["warmup_seconds"]),
        sampling_seconds=float(entry["sampling_seconds"]),
        kernels=tuple(KernelCount(**count) for count in entry["kernels"]),
    )


def _check_agreement(model: Model, run: Run) -> None:
    settings, layout = run.settings, model._problem().layout()
    if len(run.chains) != settings.chains:
        raise ValueError(f"it has the states of {len(run.chains)} chains, not {settings.chains}")
    if run.draws.keys() != layout.keys():
        raise ValueError(f"it has draws of {sorted(run.draws)}, but its model has {sorted(layout)}")
    for kept in {settings.draws_after(chain.sweeps) for chain in run.chains}:
        for name, (shape, dtype) in layout.items():
            if run.draws[name].shape != (settings.chains, kept, *shape) or run.draws[name].dtype != dtype:
                raise ValueError(f"the draws of {name} do not match its model and chains")
