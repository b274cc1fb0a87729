#include "correlation/entry_scan.hpp"

#include <cmath>

#include "numerics/slice.hpp"

namespace mvrm::detail {

EntryScan::EntryScan(const Model& model, CovarianceTarget& target)
    : prior_(model.correlation),
      target_(target),
      row_(model.responses()),
      standardized_(model.responses(), model.responses()),
      inverse_sigma_(model.responses()) {}

void EntryScan::operator()(Step& step, Covariance& point, bool backwards) {
  inverse_sigma_ = (point.log_sigma2 * -0.5).exp();
  for (int j = 0; j < standardized_.rows(); ++j) {
    standardized_.values(j) = inverse_sigma_[j] * inverse_sigma_ * target_.scatter().values(j);
  }
  if (!row_.start(point.R, standardized_)) {
    step.record(Kernel::R_pair, Outcome::numerical);
    return;
  }
  target_.cells().tally(point.z);
  const int pairs = count(prior_.pairs);
  int open = -1;
  for (int i = 0; i < pairs; ++i) {
    const int pair = backwards ? pairs - 1 - i : i;
    if (prior_.pairs[pair].first != open) {
      if (open >= 0) row_.close();
      open = prior_.pairs[pair].first;
      row_.open(open);
    }
    update_pair(step, point, pair);
  }
}

void EntryScan::update_pair(Step& step, Covariance& point, int pair) {
  const int j = prior_.pairs[pair].first;
  const int l = prior_.pairs[pair].second;
  const double r = point.R(j, l);
  const double z = point.z[pair];
  Cells::Cell& cell = target_.cells()[target_.cells().of_pair(pair)];
  const double variance = prior_.variance(point.sigma_R);
  const Normal mean = target_.cells().mean_given(cell.pairs - 1, cell.sum - z, variance);
  const double prior_precision = 1 / (variance + square(mean.sd));
  const CorrelationRow::Entry entry = row_.entry(l);

  const auto log_density = [&](double at, double correlation) {
    const double residual_variance = entry.variance_after(correlation - r);
    if (!(residual_variance > 0)) return kImpossible;
    return -(target_.rows() * std::log(residual_variance) +
             entry.squares_after(correlation - r) / residual_variance +
             prior_precision * square(at - mean.mean)) /
           2;
  };

  // The width comes from the interval that keeps R positive definite, which does not depend on this entry.
  const double to_centre = entry.variance_slope / entry.variance_curve;
  const double half_width_squared = entry.variance_after(to_centre) / entry.variance_curve;
  const double information = target_.rows() * square(prior_.unlink_slope(r + to_centre)) / half_width_squared;
  const Bracket bracket{10 / std::sqrt(information + prior_precision), step.most_widths()};

  double correlation = r;
  const auto moved = slice({z, log_density(z, r)}, bracket, step.random, [&](double at) {
    correlation = prior_.unlink(at);
    return log_density(at, correlation);
  });
  step.record_draw(Kernel::R_pair, moved.has_value());
  if (!moved) return;
  row_.change(l, correlation - r);
  point.R.set_symmetric(j, l, correlation);
  point.z[pair] = moved->x;
  cell.sum += moved->x - z;
}

}  // namespace mvrm::detail
