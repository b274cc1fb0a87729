#pragma once

#include <vector>

#include "mvrm/errors.hpp"
#include "mvrm/matrix.hpp"

namespace mvrm {

/// The columns of a smooth term: u, and D log D with D = (u - knot)^2 for each knot.
class MVRM_API RadialBasis {
 public:
  /// Learns the knots, which are the distinct values among `k` evenly spaced quantiles of the one-column
  /// `covariate`. With `standardize`, u is the covariate centred and scaled to unit variance.
  /// Throws DataError or ArgumentError.
  explicit RadialBasis(const MatrixView& covariate, int k = 10, bool standardize = true);

  /// The columns at any values. Outside the training range each continues as a straight line.
  [[nodiscard]] Table<double> operator()(const MatrixView& covariate) const;

  /// In the covariate's units.
  [[nodiscard]] const std::vector<double>& knots() const { return knots_; }

 private:
  std::vector<double> knots_;
  double center_ = 0;
  double scale_ = 1;
};

}  // namespace mvrm
