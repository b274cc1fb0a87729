"""Effective draws per second, beside other samplers of the same model."""
