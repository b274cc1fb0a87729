#pragma once

#include <limits>

#include "model/step.hpp"
#include "numerics/adaptation.hpp"

namespace mvrm::detail::paper {

// The middle of the paper's 20% to 25%.
inline constexpr double kTunedAcceptance = 0.225;

// A log density that could not be computed. A Metropolis test reports it as a numerical rejection.
inline constexpr double kUnsound = std::numeric_limits<double>::quiet_NaN();

struct ScaleLimits {
  double lowest = 1e-250;
  double highest = 1e250;
};

// A Metropolis test whose proposal has the size `scale`, which learns from it during warm-up only.
inline bool tuned_metropolis(Step& step, Kernel kernel, double log_ratio, AdaptiveScale& scale,
                             const ScaleLimits& limits = {}) {
  if (step.warming_up()) {
    scale.learn(acceptance_probability(log_ratio), kTunedAcceptance, limits.lowest, limits.highest);
  }
  return step.metropolis(kernel, log_ratio);
}

}  // namespace mvrm::detail::paper
