#pragma once

#include <cmath>
#include <optional>

#include "numerics/random.hpp"
#include "numerics/special.hpp"

namespace mvrm::detail {

// A normal approximation to a density on a line. It must not depend on the point that is being moved.
struct NormalFit {
  double mean;
  double sd;

  // The parabola through the log density at `centre` and one `step` to either side, if it has a peak nearby.
  template <class LogDensity>
  static std::optional<NormalFit> around(double centre, double step, const LogDensity& log_density) {
    const double below = log_density(centre - step);
    const double above = log_density(centre + step);
    const double curvature = 2 * log_density(centre) - below - above;
    const double offset = (above - below) / (2 * curvature);
    if (!(curvature > 0 && std::isfinite(curvature) && std::abs(offset) < 3)) return std::nullopt;
    return NormalFit{centre + step * offset, step / std::sqrt(curvature)};
  }
};

struct LineProposal {
  double x;
  double log_ratio;  // the proposal's part of the Metropolis-Hastings ratio
};

// Adler's over-relaxation: a step that is reversible for the fit, with a negative `correlation` to the start.
// That offsets the positive correlation that the other parameters pass from one sweep to the next.
inline LineProposal overrelax(double x, const NormalFit& fit, double correlation, Random& random) {
  const double before = (x - fit.mean) / fit.sd;
  const double after = correlation * before + std::sqrt(1 - square(correlation)) * random.normal();
  return {fit.mean + fit.sd * after, (square(after) - square(before)) / 2};
}

}  // namespace mvrm::detail
