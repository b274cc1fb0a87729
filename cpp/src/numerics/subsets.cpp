#include "numerics/subsets.hpp"

#include <bit>
#include <cmath>

#include "numerics/special.hpp"

namespace mvrm::detail {

Subsets::Subsets(int most_columns)
    : entries_(Index{4} << most_columns),
      inverse_pivots_(Index{1} << most_columns),
      log_weights_(Index{1} << most_columns),
      weights_(Index{1} << most_columns) {}

void Subsets::add_log_odds(int d, double determinant_weight) {
  const Column& column = columns_[d];
  const unsigned known = 1U << d;
  const double* pivots = entry(d, d);
  double* with = log_weights_.data() + known;
  for (unsigned s = 0; s < known; ++s) {
    with[s] = log_weights_[s] + column.log_odds[std::popcount(s & column.siblings)];
  }
  const auto safe_pivots = array(pivots, known).max(column.smallest_pivot);
  inverse_pivots_.head(known) = safe_pivots.inverse();
  if (determinant_weight != 0) array(with, known) -= determinant_weight * safe_pivots.log();
  if (array(pivots, known).minCoeff() > column.smallest_pivot) return;
  for (unsigned s = 0; s < known; ++s) {
    if (pivots[s] > column.smallest_pivot) continue;
    with[s] = kImpossible;
    inverse_pivots_[s] = 0;
  }
}

void Subsets::eliminate_column(int d) {
  const int known = 1 << d;
  const double* inverse = inverse_pivots_.data();
  for (int a = d + 1; a <= size_; ++a) {
    const double* left = entry(d, a);
    const double* right = left;
    double* without = entry(a, a);
    for (int b = a; b <= size_; ++b, right += known, without += Index{1} << a) {
      double* with = without + known;
      if (known < kLane) {
        for (int s = 0; s < known; ++s) with[s] = without[s] - left[s] * inverse[s] * right[s];
        continue;
      }
      for (int s = 0; s < known; s += kLane) {
        store(with + s, load(without + s) - load(left + s) * load(inverse + s) * load(right + s));
      }
    }
  }
}

bool Subsets::weigh(const Matrix& system, int first, double fit_weight, double determinant_weight) {
  size_ = system.rows() - first;
  for (int a = 0; a < size_; ++a) {
    starts_[a + 1] = starts_[a] + (Index{size_ + 1 - a} << a);
    for (int b = a; b <= size_; ++b) *entry(a, b) = system(first + a, first + b);
  }
  *entry(size_, size_) = 0;  // becomes minus the fit
  log_weights_[0] = 0;
  for (int d = 0; d < size_; ++d) {
    add_log_odds(d, determinant_weight);
    eliminate_column(d);
  }
  const Index subsets = Index{1} << size_;
  auto log_weights = log_weights_.head(subsets);
  log_weights -= fit_weight * array(entry(size_, size_), subsets);
  const double largest = log_weights.maxCoeff();
  weights_.head(subsets) = (log_weights - largest).max(kNegligibleLogWeight).exp();
  total_ = weights_.head(subsets).sum();
  log_total_ = largest + std::log(total_);
  return std::isfinite(log_total_);
}

unsigned Subsets::draw(Random& random) const {
  return static_cast<unsigned>(random.pick({weights_.data(), std::size_t{1} << size_}, total_));
}

}  // namespace mvrm::detail
