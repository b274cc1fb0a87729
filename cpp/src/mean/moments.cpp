#include "mean/moments.hpp"

namespace mvrm::detail {
namespace {

constexpr double kMostCachedEntries = 1 << 24;

}  // namespace

Moments::Moments(const Model& model)
    : data_(model.data),
      all_columns_(indices(data_.mean_columns)),
      all_responses_(indices(data_.responses)),
      alpha_(data_.responses, data_.variance_columns),
      varies_(data_.responses),
      responses_(data_.y),
      yx_(data_.responses + 1),
      yy_{data_.folded_yy} {
  const int p = data_.responses;
  yx_[p].value = data_.folded_yx;
  if (!data_.variances_modelled()) return;
  for (Cached& sums : yx_) sums.value = data_.folded_yx;
  weights_.reset(p, data_.rows);
  pair_weights_.reset(1, data_.rows);
  weighted_responses_.value.reset(p, data_.rows);
  const int pairs = CorrelationModel::cell_between(p, p);
  if (data_.mean_columns <= kWidestCachedGram && pairs * square(data_.mean_columns) <= kMostCachedEntries) {
    grams_.resize(pairs, {data_.x_gram});
  }
}

void Moments::set_weights(int j, const Matrix& alpha) {
  const int columns = data_.variance_columns;
  alpha_.values(j) = alpha.values(j);
  varies_[j] = static_cast<std::uint8_t>((alpha.values(j).tail(columns - 1) != 0).any());
  weights_.values(j).setZero();
  combine_rows(weights_.row(j), -0.5, {data_.z, 1, columns, alpha.row(j)}, 0, data_.rows);
  weights_.values(j) = weights_.values(j).exp();
  if (grams_.empty()) return;
  for (int l = 0; l <= data_.responses; ++l) grams_[CorrelationModel::cell_between(j, l)].fresh = false;
}

void Moments::follow(const State& state) {
  bool changed = false;
  const int slopes = data_.variance_columns - 1;
  for (int j = 0; slopes > 0 && j < data_.responses; ++j) {
    if ((alpha_.values(j).tail(slopes) == state.alpha.values(j).tail(slopes)).all()) continue;
    set_weights(j, state.alpha);
    changed = true;
  }
  auto value = state.imputed.begin();
  for (const auto& row : data_.incomplete) {
    for (const int j : row.missing) {
      changed = changed || responses_(j, row.held) != *value;
      responses_(j, row.held) = *value++;
    }
  }
  if (!changed) return;
  for (Cached& sums : yx_) sums.fresh = false;
  yy_.fresh = weighted_responses_.fresh = false;
}

const double* Moments::weights(int j, int l) {
  if (varies_[j] == 0) return varies_[l] == 0 ? nullptr : weights_.row(l);
  if (varies_[l] == 0) return weights_.row(j);
  pair_weights_.values(0) = weights_.values(j) * weights_.values(l);
  return pair_weights_.row(0);
}

const Matrix* Moments::gram(int j, int l) {
  if (varies_[j] == 0 && varies_[l] == 0) return &data_.x_gram;
  if (grams_.empty()) return nullptr;
  Cached& cached = grams_[CorrelationModel::cell_between(weight_class(j), weight_class(l))];
  if (!std::exchange(cached.fresh, true)) {
    cached.value.flat().setZero();
    add_gram({data_.x, all_columns_}, weights(j, l), {cached.value});
  }
  return &cached.value;
}

void Moments::block(int j, int l, std::span<const int> left, std::span<const int> right, const Corner& out) {
  const Matrix* whole = gram(j, l);
  if (whole == nullptr) return add_cross_products({data_.x, left}, {data_.x, right}, weights(j, l), out);
  for (int a = 0; a < count(left); ++a) {
    const double* from = whole->row(left[a]);
    double* to = out.matrix.row(out.row + a) + out.col;
    for (const int column : right) *to++ = from[column];
  }
}

void Moments::rows(int j, int l, std::span<const int> left, double factor, const Corner& out) {
  const Matrix* whole = gram(j, l);
  if (whole == nullptr) block(j, l, left, all_columns_, out);
  for (int a = 0; a < count(left); ++a) {
    double* to = out.matrix.row(out.row + a);
    const double* from = whole != nullptr ? whole->row(left[a]) : to;
    for (int at = 0; at < data_.mean_columns; at += kLane) store(to + at, factor * load(from + at));
  }
}

void Moments::diagonal(int j, double* out) {
  const Matrix* whole = gram(j, j);
  for (const int a : all_columns_) {
    out[a] = whole != nullptr ? (*whole)(a, a) : (data_.x.values(a) * weights_.values(j)).square().sum();
  }
}

const Matrix& Moments::weighted_responses() {
  if (!data_.variances_modelled()) return responses_;
  if (!std::exchange(weighted_responses_.fresh, true)) {
    for (const int j : all_responses_) {
      weighted_responses_.value.values(j) = responses_.values(j);
      if (varies_[j] != 0) weighted_responses_.value.values(j) *= weights_.values(j);
    }
  }
  return weighted_responses_.value;
}

const Matrix& Moments::yx(int j) {
  Cached& cached = yx_[weight_class(j)];
  if (!std::exchange(cached.fresh, true)) {
    cached.value.assign(data_.folded_yx);
    add_cross_products({weighted_responses(), all_responses_}, {data_.x, all_columns_},
                       varies_[j] != 0 ? weights_.row(j) : nullptr, {cached.value});
  }
  return cached.value;
}

const Matrix& Moments::yy() {
  if (!std::exchange(yy_.fresh, true)) {
    yy_.value.assign(data_.folded_yy);
    add_gram({weighted_responses(), all_responses_}, nullptr, {yy_.value});
  }
  return yy_.value;
}

void fit_held_rows(const Observations& data, const State& state, int response, double* fitted) {
  auto values = array(fitted, data.x.cols());
  values.setZero();
  for (int a = 0; a < data.mean_columns; ++a) {
    if (state.gamma(response, a)) values += state.beta(response, a) * data.x.values(a);
  }
}

}  // namespace mvrm::detail
