"""Saved fits: one netCDF file of numbers and JSON, from which no code is ever run."""

from mvrm._storage.files import file_path
from mvrm._storage.reading import load, read_fit
from mvrm._storage.schema import model_fingerprint
from mvrm._storage.writing import write_fit

__all__ = ["file_path", "load", "model_fingerprint", "read_fit", "write_fit"]
