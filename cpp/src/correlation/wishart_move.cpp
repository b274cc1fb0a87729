#include "correlation/wishart_move.hpp"

#include <cmath>

namespace mvrm::detail {
namespace {

constexpr double kTargetWishartRate = 0.3;

bool factorize_triangle(Matrix& matrix) {
  const bool positive = factorize(matrix);
  for (int i = 1; i < matrix.rows(); ++i) std::fill_n(matrix.row(i), i, 0.0);
  return positive;
}

}  // namespace

WishartMove::WishartMove(const Model& model, CovarianceTarget& target)
    : prior_(model.correlation),
      target_(target),
      trial_(model),
      bartlett_(trial_.R),
      root_(trial_.R),
      scatter_root_(trial_.R),
      sigma_(model.responses()) {}

void WishartMove::transfer(Archive& archive) {
  archive.field("wishart.refreshed", std::span(&refreshed_, 1));
  archive.require(refreshed_.value <= 1, "wishart.refreshed");
}

// Target over inverse Wishart. In (log sigma2, z) the latter is
// prod_j sigma_j^-freedom |R|^(-(freedom + p + 1)/2) prod dr/dz, times the exponential that both share.
double WishartMove::log_weight(const Covariance& point, const Matrix& root, double freedom) {
  const int p = root.rows();
  const double log_determinant = 2 * log_diagonal(root) - point.log_sigma2.sum();
  double weight = target_.log_prior(point) + (freedom + p + 1 - target_.rows()) * log_determinant / 2;
  for (int j = 0; j < p; ++j) {
    weight += (freedom - target_.rows(j)) * point.log_sigma2[j] / 2;
    double slopes = 1;
    for (int l = 0; l < j; ++l) slopes *= prior_.unlink_slope(point.R(j, l));
    if (j > 0) weight -= std::log(slopes);
  }
  return weight;
}

// An autoregression for the normal entries, and its analogue for the chi-squared diagonal: keep a beta share
// of a gamma variable and add a fresh one for the rest.
void WishartMove::refresh_bartlett(double freedom, Random& random) {
  const int p = bartlett_.rows();
  const double fresh = refreshed_.value;
  const double kept = std::sqrt(1 - fresh);
  const double noise = std::sqrt(fresh);
  for (int i = 0; i < p; ++i) {
    const double shape = (freedom - (p - 1 - i)) / 2;
    double chi_squared = 2 * random.gamma(shape * (1 - kept));
    if (kept > 0) {
      const double share = random.gamma(shape * kept);
      chi_squared += square(bartlett_(i, i)) * share / (share + random.gamma(shape * (1 - kept)));
    }
    bartlett_(i, i) = std::sqrt(chi_squared);
    for (int l = i + 1; l < p; ++l) bartlett_(i, l) = kept * bartlett_(i, l) + noise * random.normal();
  }
}

void WishartMove::set_trial() {
  const int p = root_.rows();
  root_.assign(scatter_root_);
  for (int i = p - 1; i >= 0; --i) {
    combine_rows(root_.row(i), -1, {root_, i + 1, p, bartlett_.row(i)}, i, p);
    root_.values(i) *= 1 / bartlett_(i, i);
  }
  Matrix& R = trial_.R;
  R.flat().setZero();
  for (int j = 0; j < p; ++j) {
    combine_rows(R.row(j), 1, weighted_by_column(root_, 0, j + 1, root_, j), j, p);
    sigma_[j] = R(j, j);
  }
  trial_.log_sigma2 = sigma_.log();
  sigma_ = sigma_.sqrt().inverse();
  for (int j = 0; j < p; ++j) {
    R.values(j) *= sigma_[j] * sigma_;
    R(j, j) = 1;
  }
  R.mirror_upper();
  link_correlations(prior_, R, trial_.z);
}

void WishartMove::operator()(Step& step, Covariance& point) {
  const int p = root_.rows();
  const double freedom = target_.rows() - 1;
  if (freedom < p) return;
  // Where the prior allows only tiny steps, the other moves do the work.
  if (step.random.uniform() > 0.1 + 10 * refreshed_.value) return;
  scatter_root_.assign(target_.scatter());
  sigma_ = (point.log_sigma2 / 2).exp();
  for (int j = 0; j < p; ++j) root_.values(j) = sigma_[j] * sigma_ * point.R.values(j);
  if (!factorize_triangle(scatter_root_) || !factorize_triangle(root_)) {
    step.record(Kernel::R_wishart, Outcome::numerical);
    return;
  }
  const double before = log_weight(point, root_, freedom);
  bartlett_.assign(scatter_root_);
  for (int i = 0; i < p; ++i) solve_lower(root_, bartlett_.row(i));  // T = U F^-1
  refresh_bartlett(freedom, step.random);
  trial_.sigma_R = point.sigma_R;
  set_trial();

  const double log_ratio = log_weight(trial_, root_, freedom) - before;
  if (step.metropolis(Kernel::R_wishart, log_ratio)) point.assign(trial_);
  if (step.phase == Phase::adapting) {
    refreshed_.learn(acceptance_probability(log_ratio), kTargetWishartRate, 1e-6, 1);
  }
}

}  // namespace mvrm::detail
