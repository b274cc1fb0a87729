#include "mvrm/basis.hpp"

#include <algorithm>
#include <cmath>

#include "model/checks.hpp"

namespace mvrm {
namespace {

constexpr int kMostKnots = 10000;

void check_one_column(const MatrixView& covariate) {
  if (covariate.cols != 1) throw DataError("covariate must have exactly one column");
}

// D log D with D = distance^2, continued along its tangent for `beyond` more.
double radial(double distance, double beyond) {
  const double squared = distance * distance;
  return squared > 0 ? squared * std::log(squared) + beyond * 2 * distance * (std::log(squared) + 1) : 0;
}

}  // namespace

RadialBasis::RadialBasis(const MatrixView& covariate, int k, bool standardize) {
  check_one_column(covariate);
  detail::check_between("k", k, 2, kMostKnots);
  const auto summary =
      detail::summarize_columns(covariate, "covariate column", {}, detail::Missing::refused)[0];
  if (standardize) {
    center_ = summary.mean;
    scale_ = summary.sd;
  }
  std::vector<double> sorted(covariate.rows);
  for (std::ptrdiff_t i = 0; i < covariate.rows; ++i) sorted[i] = covariate(i, 0);
  std::ranges::sort(sorted);
  for (int i = 0; i < k; ++i) {
    // The inverse of the empirical distribution function, with NumPy's rounding so that both give one basis.
    const double level = i == k - 1 ? 1 : i * (1.0 / (k - 1));
    const double rank = std::ceil(level * static_cast<double>(sorted.size()));
    const double knot = sorted[static_cast<std::size_t>(std::max(rank, 1.0)) - 1];
    if (knots_.empty() || knot != knots_.back()) knots_.push_back(knot);
  }
}

Table<double> RadialBasis::operator()(const MatrixView& covariate) const {
  check_one_column(covariate);
  const std::ptrdiff_t cols = std::ssize(knots_) + 1;
  Table<double> columns{covariate.rows, cols, std::vector<double>(covariate.rows * cols)};
  for (std::ptrdiff_t i = 0; i < covariate.rows; ++i) {
    const double value = covariate(i, 0);
    if (!std::isfinite(value)) throw DataError("covariate is not finite in row " + std::to_string(i));
    const double inside = std::clamp(value, knots_.front(), knots_.back());
    columns(i, 0) = (value - center_) / scale_;
    for (std::ptrdiff_t c = 1; c < cols; ++c) {
      columns(i, c) = radial((inside - knots_[c - 1]) / scale_, (value - inside) / scale_);
    }
  }
  return columns;
}

}  // namespace mvrm
