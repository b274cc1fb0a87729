#include "numerics/subsets.hpp"

#include <bit>
#include <cmath>

#include "numerics/special.hpp"

namespace mvrm::detail {

namespace {

// Between exp(x) and 1.07 exp(x), for x in [-700, 0]: the chord of 2^y between whole numbers. Adding 2^32
// leaves y in fixed point in the low bits, and the shift moves it to the exponent and mantissa fields.
double exp_from_above(double x) {
  const double fixed_point = x * std::numbers::log2e + (0x1p32 + 1023 + 0x1p-18);
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(fixed_point) << 32);
}

}  // namespace

Subsets::Subsets(int most_columns)
    : entries_(Index{4} << most_columns),
      inverse_pivots_(Index{1} << most_columns),
      log_weights_(Index{1} << most_columns),
      bounds_(Index{1} << most_columns),
      group_bounds_((Index{1} << most_columns) / kGroup + 1) {}

void Subsets::add_log_odds(int d, double determinant_weight) {
  const Column& column = columns_[d];
  const unsigned known = 1U << d;
  const double* pivots = entry(d, d);
  const double* without = log_weights_.data();
  double* with = log_weights_.data() + known;
  double* inverse = inverse_pivots_.data();
  double smallest = pivots[0];
  if (known < kLane) {
    for (unsigned s = 0; s < known; ++s) {
      with[s] = without[s] + column.log_odds[std::popcount(s & column.siblings)] - column.log_penalty;
      inverse[s] = 1 / pivots[s];
      smallest = std::min(smallest, pivots[s]);
    }
  } else {
    // The subsets in a lane differ in their lowest bits only, so one count of the others picks all their
    // odds.
    std::array<Lane, kMostColumns> odds;
    for (int high = 0; high <= std::popcount(column.siblings / kLane); ++high) {
      for (unsigned low = 0; low < kLane; ++low) {
        odds[high][low] = column.log_odds[high + std::popcount(low & column.siblings)] - column.log_penalty;
      }
    }
    Lane lowest = load(pivots);
    for (unsigned s = 0, siblings = column.siblings; s < known; s += kLane) {
      store(with + s, load(without + s) + odds[std::popcount(s & siblings)]);
      store(inverse + s, load(pivots + s).inverse());
      lowest = lowest.min(load(pivots + s));
    }
    smallest = lowest.minCoeff();
  }
  if (determinant_weight != 0) {
    array(with, known) -= determinant_weight * array(pivots, known).max(column.smallest_pivot).log();
  }
  for (unsigned s = 0; !(smallest > column.smallest_pivot) && s < known; ++s) {
    if (pivots[s] > column.smallest_pivot) continue;
    with[s] = kImpossible;
    inverse[s] = 0;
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
  const int size = system.rows() - first;
  size_ = size;
  for (int a = 0; a < size; ++a) {
    starts_[a + 1] = starts_[a] + (Index{size + 1 - a} << a);
    for (int b = a; b <= size; ++b) *entry(a, b) = system(first + a, first + b);
  }
  *entry(size, size) = 0;  // becomes minus the fit
  log_weights_[0] = 0;
  for (int d = 0; d < size; ++d) {
    add_log_odds(d, determinant_weight);
    eliminate_column(d);
  }
  const Index subsets = Index{1} << size;
  auto log_weights = log_weights_.head(subsets);
  log_weights -= fit_weight * array(entry(size, size), subsets);
  const double largest = log_weights.maxCoeff();
  if (!std::isfinite(largest) || std::isnan(log_weights.sum())) return false;
  log_weights -= largest;
  bounds_.head(subsets) = log_weights.max(kNegligibleLogWeight);

  groups_ = static_cast<int>((subsets + kGroup - 1) / kGroup);
  double* bounds = bounds_.data();
  for (Index s = 0; s < subsets; ++s) bounds[s] = exp_from_above(bounds[s]);
  for (Index g = 0; g < groups_; ++g)
    group_bounds_[g] = bounds_.segment(g * kGroup, std::min(subsets, kGroup)).sum();
  total_bound_ = group_bounds_.head(groups_).sum();
  return true;
}

unsigned Subsets::propose(Random& random) const {
  const Index group = random.pick({group_bounds_.data(), static_cast<std::size_t>(groups_)}, total_bound_);
  const auto members = static_cast<std::size_t>(std::min(Index{1} << size_, kGroup));
  return static_cast<unsigned>(group * kGroup +
                               random.pick({bounds_.data() + group * kGroup, members}, group_bounds_[group]));
}

unsigned Subsets::draw(Random& random) const {
  while (true) {
    const unsigned subset = propose(random);
    if (random.uniform() * bounds_[subset] < std::exp(log_weights_[subset])) return subset;
  }
}

double Subsets::log_prior(unsigned subset) const {
  double sum = 0;
  for (int d = 0; d < size_; ++d) {
    if (((subset >> d) & 1U) != 0) sum += columns_[d].log_odds[std::popcount(subset & columns_[d].siblings)];
  }
  return sum;
}

double Subsets::log_probability(unsigned subset) const {
  return log_weights_[subset] -
         std::log(log_weights_.head(Index{1} << size_).max(kNegligibleLogWeight).exp().sum());
}

}  // namespace mvrm::detail
