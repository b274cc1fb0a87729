"""A model as JSON and numeric arrays: its part of saved-file format 1, and its pickled form.

Every key here is part of the format, and every later release must read it. Each is therefore written out by
hand, so that renaming an attribute cannot change a file. Reading relearns nothing and parses no formula.
"""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from mvrm._design import Design
from mvrm._problem import resolve
from mvrm._specification import Specification
from mvrm._state.design import decode_design, encode_design
from mvrm._state.specification import decode_specification, encode_specification

_VERSION = 1


def encode(specification: Specification, design: Design) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    arrays: dict[str, NDArray[Any]] = {}
    return {
        "version": _VERSION,
        **encode_specification(specification),
        **encode_design(design, arrays),
    }, arrays


def decode(state: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> tuple[Specification, Design]:
    try:
        if state["version"] != _VERSION:
            raise ValueError(f"it has version {state['version']!r}, and this release reads {_VERSION}")
        specification, design = decode_specification(state), decode_design(state, arrays)
        resolve(specification.priors, design)
    except KeyError as error:
        raise ValueError(f"The saved model is malformed: {error} is missing or unknown.") from None
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"The saved model is malformed: {str(error).rstrip('.')}.") from None
    return specification, design
