#pragma once

#include <vector>

#include "mean/mean_system.hpp"
#include "model/step.hpp"

namespace mvrm::detail::paper {

// The adaptive normal random walks on sigma2, c_alpha and sigma_R^2. A proposal that is not positive is
// rejected, and a half-normal prior carries its Jacobian.
class VarianceWalks {
 public:
  VarianceWalks(const Model& model, MeanSystem& system);

  void update_sigma2(Step& step);   // with beta integrated out; needs an up-to-date factor
  void update_c_alpha(Step& step);  // a conjugate draw under an inverse gamma
  void update_sigma_R(Step& step);  // given theta and mu_R

  void transfer(Archive& archive);

 private:
  const Model& model_;
  MeanSystem& system_;
  std::vector<AdaptiveScale> sigma2_steps_;
  std::vector<AdaptiveScale> c_alpha_steps_;
  AdaptiveScale sigma_R_step_;
};

}  // namespace mvrm::detail::paper
