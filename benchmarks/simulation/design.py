"""The study's factors and its data."""

from dataclasses import dataclass

import numpy as np

from benchmarks.common import Array

SAMPLE_SIZES = (50, 150)
CORRELATIONS = (0.1, 0.3, 0.5, 0.7, 0.9)
DIMENSIONS = (2, 4, 6, 10)  # beside the one-response fit that they are compared with
COVARIATE_COUNTS = (1, 3, 10)  # the three mean models
SLOPE = 3.47  # a signal-to-noise ratio of one


@dataclass(frozen=True)
class Replicate:
    """Ten covariates and the independent noise behind ten responses."""

    covariates: Array
    noise: Array

    @classmethod
    def draw(cls, n: int, index: int, seed: int) -> "Replicate":
        generator = np.random.default_rng([seed, n, index])
        return cls(
            covariates=generator.uniform(-0.5, 0.5, (n, max(COVARIATE_COUNTS))),
            noise=generator.standard_normal((n, max(DIMENSIONS))),
        )

    @property
    def true_mean(self) -> Array:
        """Of the first response; the others have mean zero."""
        return SLOPE * self.covariates[:, 0]

    def responses(self, correlation: float) -> Array:
        """The first response is the same at every correlation, so one univariate fit serves all five."""
        matrix = correlation + (1 - correlation) * np.eye(self.noise.shape[1])
        responses: Array = self.noise @ np.linalg.cholesky(matrix).T
        responses[:, 0] += self.true_mean
        return responses

    def bias(self, estimate: Array) -> float:
        """The paper's B: the squared error of the first response's mean, summed over rows."""
        return float(np.sum((estimate - self.true_mean) ** 2))
