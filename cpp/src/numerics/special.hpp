#pragma once

#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

namespace mvrm::detail {

inline constexpr double kImpossible = -std::numeric_limits<double>::infinity();  // as a log density

// A floor for relative log weights that keeps exp clear of slow subnormal numbers.
inline constexpr double kNegligibleLogWeight = -600;

constexpr double square(double x) { return x * x; }

// The log of a product of many positive factors, with a logarithm only when its range requires one.
class LogProduct {
 public:
  void multiply(double factor) {
    product_ *= factor;
    if (product_ < 1e-100 || product_ > 1e100) log_ += std::log(std::exchange(product_, 1));
  }
  [[nodiscard]] double log() const { return log_ + std::log(product_); }

 private:
  double product_ = 1;
  double log_ = 0;
};

// For x > 0, by Stirling's series. std::lgamma writes a global sign, which is a race between chains.
inline double log_gamma(double x) {
  double skipped = 1;
  while (x < 10) skipped *= x++;
  const double r = 1 / (x * x);
  const double series = 1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)));
  return (x - 0.5) * std::log(x) - x + series / x -
         std::log(skipped * std::numbers::inv_sqrtpi / std::numbers::sqrt2);
}

}  // namespace mvrm::detail
