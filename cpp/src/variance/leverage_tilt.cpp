#include "variance/leverage_tilt.hpp"

#include <algorithm>

namespace mvrm::detail {
namespace {

constexpr int kTiltMemory = 100;  // updates

}  // namespace

LeverageTilt::LeverageTilt(const Model& model, MeanSystem& system)
    : data_(model.data),
      system_(system),
      slopes_(data_.responses, data_.variance_columns),
      leverages_(kRowsAtOnce) {
  factor_.reserve(data_.mean_columns, data_.mean_columns);
  panel_.reserve(data_.mean_columns, kRowsAtOnce);
}

void LeverageTilt::transfer(Archive& archive) {
  archive.field("tilt.slopes", slopes_);
  archive.integer("tilt.updates", updates_, 0, kTiltMemory);
}

void LeverageTilt::learn(const State& state) {
  updates_ = std::min(updates_ + 1, kTiltMemory);
  for (int j = 0; j < data_.responses; ++j) learn_response(state, j, 1.0 / updates_);
}

// The leverages are those of the response's own weighted regression.
void LeverageTilt::learn_response(const State& state, int j, double rate) {
  const std::span<const int> columns = system_.columns(j);
  factor_.reset(count(columns), count(columns));
  system_.moments().block(j, j, columns, columns, {factor_});
  if (!factorize(factor_)) return;
  slopes_.values(j) *= 1 - rate;
  for (int first = 0; first < data_.rows; first += kRowsAtOnce) {
    const int size = std::min(kRowsAtOnce, data_.rows - first);
    const auto z = [&](int a) { return data_.z.values(a).segment(first, size); };
    auto leverages = leverages_.head(size);
    leverages.setZero();
    for (int a = 1; a < data_.variance_columns; ++a) leverages -= state.alpha(j, a) / 2 * z(a);
    leverages = leverages.exp();  // so far the weights
    panel_.reset(count(columns), size);
    for (int a = 0; a < count(columns); ++a)
      panel_.values(a) = leverages * data_.x.values(columns[a]).segment(first, size);
    solve_lower(factor_, panel_);
    leverages.setZero();
    for (int a = 0; a < count(columns); ++a) leverages += panel_.values(a).square();
    for (int a = 1; a < data_.variance_columns; ++a) slopes_(j, a) -= rate / 2 * (leverages * z(a)).sum();
  }
}

}  // namespace mvrm::detail
