"""Benchmarks of mvrm. Run each from the root of a checkout; see README.md."""
