#pragma once

#include "correlation/covariance_target.hpp"
#include "model/step.hpp"
#include "numerics/adaptation.hpp"

namespace mvrm::detail {

// Proposes (sigma2, R) together by a step that is reversible for the inverse Wishart closest to the
// likelihood, so that little but the prior decides. It covers strong, unequal correlations, where single
// entries have no room.
//
// With scatter U'U, the covariance is F'F for F = T^-1 U and a Bartlett triangle T. A share of T's randomness
// is refreshed: all of it under a weak prior, which makes the proposals independent, and less under a tight
// one.
class WishartMove {
 public:
  WishartMove(const Model& model, CovarianceTarget& target);

  void operator()(Step& step, Covariance& point);

  void transfer(Archive& archive);

 private:
  double log_weight(const Covariance& point, const Matrix& root, double freedom);
  void refresh_bartlett(double freedom, Random& random);
  void set_trial();

  const CorrelationModel& prior_;
  CovarianceTarget& target_;
  AdaptiveScale refreshed_;
  Covariance trial_;
  Matrix bartlett_;
  Matrix root_;  // F
  Matrix scatter_root_;
  Eigen::ArrayXd sigma_;
};

}  // namespace mvrm::detail
