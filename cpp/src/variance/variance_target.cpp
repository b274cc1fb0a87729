#include "variance/variance_target.hpp"

#include <cmath>
#include <limits>

namespace mvrm::detail {

VarianceTarget::VarianceTarget(const Model& model, MeanSystem& system)
    : model_(model),
      system_(system),
      half_(model.data.z.stride()),
      deviations_(model.responses(), 2 * half_),
      standardized_(deviations_),
      standardized_at_(model.responses(), model.data.variance_columns),
      work_(1, 2 * half_) {}

void VarianceTarget::prepare(const State& state) {
  const int n = model_.data.rows;
  for (int j = 0; j < model_.responses(); ++j) {
    double* fitted = deviations_.row(j) + half_;
    fit_held_rows(model_.data, state, j, fitted);
    array(deviations_.row(j), n) = system_.moments().responses().values(j) - array(fitted, n);
    array(fitted, n) *= 1 / std::sqrt(state.c_beta);
  }
  standardized_at_.flat().setConstant(std::numeric_limits<double>::quiet_NaN());
}

void VarianceTarget::standardize(const State& state, int response) {
  if ((standardized_at_.values(response) == state.alpha.values(response)).all()) return;
  standardized_at_.values(response) = state.alpha.values(response);
  if (state.delta.size(response) == 1) {
    standardized_.values(response) = std::exp(-state.log_sigma2(response) / 2) * deviations_.values(response);
    return;
  }
  const Matrix& z = model_.data.z;
  auto weights = array(work_.row(0), half_);
  weights.setZero();
  combine_rows(weights.data(), -0.5, {z, 0, z.rows(), state.alpha.row(response)}, 0, half_);
  weights = weights.exp();
  standardized_.values(response).head(half_) = weights * deviations_.values(response).head(half_);
  standardized_.values(response).tail(half_) = weights * deviations_.values(response).tail(half_);
}

double VarianceTarget::evaluate(const State& state, const Batch& batch, Matrix& gradient) {
  const int p = model_.responses();
  const Matrix& z = model_.data.z;
  for (int j = 0; j < p; ++j) standardize(state, j);
  auto pull = work_.values(0);  // row j of R^-1 times the standardised values
  double density = 0;
  for (int j = batch.first; j < batch.last; ++j) {
    const auto add_pull = [&](int first, int last) {
      if (first == last) return;
      combine_rows(pull.data(), 1, {standardized_, first, last, system_.precision().matrix().row(j)}, 0,
                   2 * half_);
    };
    const auto own = standardized_.values(j);
    pull.setZero();
    add_pull(batch.first, batch.last);
    // Products within the batch are met twice, and those with other responses once.
    const double within = (own * pull).sum();
    add_pull(0, batch.first);
    add_pull(batch.last, p);
    auto products = pull.head(half_);
    products = own.head(half_) * products + own.tail(half_) * pull.tail(half_);
    for (int a = 0; a < z.rows(); ++a) gradient(j, a) = (products * array(z.row(a), half_)).sum() / 2;

    const double log_sigma2 = state.log_sigma2(j);
    const double power = (model_.data.rows + state.gamma.size(j)) / 2.0;
    density += within / 2 - 2 * gradient(j, 0) - power * log_sigma2 + model_.sigma[j].log_density(log_sigma2);
    gradient(j, 0) += model_.sigma[j].slope(log_sigma2) - power;
  }
  return density;
}

void VarianceTarget::fill_precision(const State& state, std::span<const Coefficient> coefficients,
                                    Matrix& out) const {
  for (int i = 0; i < count(coefficients); ++i) {
    const auto [j, a] = coefficients[i];
    for (int k = i; k < count(coefficients); ++k) {
      out(i, k) =
          information(state, j, coefficients[k].response) * model_.data.z_gram(a, coefficients[k].column);
    }
    if (a > 0) out(i, i) += 1 / state.c_alpha[j];
  }
}

void included_coefficients(const State& state, const Batch& batch, std::vector<Coefficient>& out) {
  out.clear();
  for (int j = batch.first; j < batch.last; ++j) {
    for (int a = 0; a < state.alpha.cols(); ++a) {
      if (state.delta(j, a)) out.push_back({j, a});
    }
  }
}

double log_slope_prior(const State& state, const Batch& batch) {
  double density = 0;
  for (int j = batch.first; j < batch.last; ++j) {
    const double squares = state.alpha.values(j).tail(state.alpha.cols() - 1).square().sum();
    density -= (squares / state.c_alpha[j] + (state.delta.size(j) - 1) * std::log(state.c_alpha[j])) / 2;
  }
  return density;
}

}  // namespace mvrm::detail
