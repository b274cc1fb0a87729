#pragma once

#include <algorithm>
#include <cmath>

namespace mvrm::detail {

// The size of a proposal, steered during warm-up towards an acceptance rate (Robbins-Monro on its log).
struct AdaptiveScale {
  double value = 1;
  double updates = 0;

  void learn(double acceptance, double target, double lowest, double highest) {
    updates += 1;
    value = std::clamp(value * std::exp((acceptance - target) / std::pow(updates + 2, 0.6)), lowest, highest);
  }
};

// min(1, exp(log_ratio)), and 0 for NaN.
inline double acceptance_probability(double log_ratio) {
  return std::isnan(log_ratio) ? 0 : std::exp(std::min(log_ratio, 0.0));
}

}  // namespace mvrm::detail
