#include "variance/delta_move.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace mvrm::detail {

DeltaMove::DeltaMove(const Model& model, VarianceTarget& target)
    : model_(model),
      target_(target),
      block_size_(knob("VB", model.data.rows < 100 ? 8 : 12)),
      blocks_(model.data.variance_columns, block_size_),
      subsets_(block_size_),
      current_{0, std::vector<double>(model.data.variance_columns)},
      proposed_(current_),
      gradient_(model.responses(), model.data.variance_columns),
      outside_(reserved(gradient_.cols())),
      order_(reserved(gradient_.cols())),
      saved_(gradient_.cols()),
      old_whitened_(gradient_.cols()),
      new_whitened_(gradient_.cols()) {
  system_.reserve(gradient_.cols(), gradient_.cols() + 1);
}

void DeltaMove::operator()(Step& step, int response, bool backwards) {
  response_ = response;
  const auto& candidates = model_.variance.candidates(response);
  if (candidates.free.empty()) return;
  blocks_.clear();
  blocks_.add(candidates.single, step.random);
  for (const auto& group : candidates.groups) blocks_.add(group, step.random);
  expand(step.state, current_);
  static const int rounds = knob("DR", 1);
  for (int r = 0; r < rounds; ++r)
    for (int b = 0; b < blocks_.size(); ++b) jump(step, blocks_[backwards ? blocks_.size() - 1 - b : b]);
}

void DeltaMove::expand(const State& state, Expansion& out) {
  const Batch batch{response_, response_ + 1};
  out.density = target_.evaluate(state, batch, gradient_) + log_slope_prior(state, batch);
  const double information = target_.information(state, response_, response_);
  for (int a = 0; a < gradient_.cols(); ++a) {
    out.linear[a] = gradient_(response_, a) +
                    information * (model_.data.z_gram.values(a) * state.alpha.values(response_)).sum();
  }
}

void DeltaMove::fill_system(const State& state, const Expansion& expansion) {
  const int size = count(order_);
  const double information = target_.information(state, response_, response_);
  system_.reset(size, size + 1);
  for (int a = 0; a < size; ++a) {
    for (int b = a; b < size; ++b) system_(a, b) = information * model_.data.z_gram(order_[a], order_[b]);
    if (order_[a] > 0) system_(a, a) += 1 / state.c_alpha[response_];
    system_(a, size) = expansion.linear[order_[a]];
  }
}

// The included columns outside the block, then two of its subsets.
void DeltaMove::order_columns(std::span<const int> block, unsigned shared, unsigned last) {
  order_ = outside_;
  for (const unsigned subset : {shared, last}) {
    for (int d = 0; d < count(block); ++d) {
      if (contains(subset, d)) order_.push_back(block[d]);
    }
  }
}

bool DeltaMove::weigh_block(const State& state, std::span<const int> block, const Expansion& expansion) {
  order_columns(block, 0, ~0U);
  fill_system(state, expansion);
  return eliminate(system_, count(outside_)) && subsets_.weigh(system_, count(outside_), 0.5, 0.5);
}

// Includes the penalty given to set_block_prior.
double DeltaMove::log_block_prior(unsigned subset, int size) {
  double density = 0;
  for (int d = 0; d < size; ++d) {
    const Subsets::Column& column = subsets_.column(d);
    if (contains(subset, d)) density += column.log_odds[std::popcount(subset & column.siblings)];
  }
  return density;
}

void DeltaMove::jump(Step& step, std::span<const int> block) {
  State& state = step.state;
  const int j = response_;
  outside_.clear();
  state.delta.append_included(j, outside_);
  std::erase_if(outside_, [&](int column) { return std::ranges::find(block, column) != block.end(); });
  const double log_penalty = std::log(state.c_alpha[j]) / 2;
  set_block_prior(subsets_, state.delta, j, block, log_penalty);
  for (int d = 0; d < count(block); ++d) subsets_.column(d).smallest_pivot = 0.5 / state.c_alpha[j];
  if (!weigh_block(state, block, current_)) {
    step.record(Kernel::delta_block, Outcome::numerical);
    return;
  }
  const unsigned before = included_subset(state.delta, j, block);
  const unsigned after = subsets_.draw(step.random);
  if (after == before) {
    step.record(Kernel::delta_block, Outcome::rejected);
    return;
  }
  double log_ratio = log_block_prior(after, count(block)) - log_block_prior(before, count(block)) +
                     log_penalty * (std::popcount(after) - std::popcount(before)) -
                     subsets_.log_probability(after);

  // With the columns that stay first, the leading entries of U alpha are their part of the fit, and the
  // trailing entries are standard normal around U^-T h under the approximation.
  const unsigned stay = before & after;
  const int staying = count(outside_) + std::popcount(stay);
  order_columns(block, stay, before & ~stay);
  fill_system(state, current_);
  bool sound = factorize(system_);
  for (int a = 0; a < count(order_); ++a) old_whitened_[a] = state.alpha(j, order_[a]);
  multiply_upper(system_, old_whitened_.data());

  order_columns(block, stay, after & ~stay);
  fill_system(state, current_);
  sound = factorize(system_) && sound;
  std::copy_n(old_whitened_.begin(), staying, new_whitened_.begin());
  for (int a = staying; a < count(order_); ++a) {
    const double noise = step.random.normal();
    new_whitened_[a] = system_(a, count(order_)) + noise;
    log_ratio += noise * noise / 2;
  }
  log_ratio -= log_diagonal(system_, staying);
  solve_upper(system_, new_whitened_.data());

  const auto set_indicators = [&](unsigned subset) {
    for (int d = 0; d < count(block); ++d) state.delta.set(j, block[d], contains(subset, d));
  };
  array(saved_.data(), count(saved_)) = state.alpha.values(j);
  state.alpha.values(j).setZero();
  for (int a = 0; a < count(order_); ++a) state.alpha(j, order_[a]) = new_whitened_[a];
  set_indicators(after);
  expand(state, proposed_);
  log_ratio += proposed_.density - current_.density;

  // The way back, under the approximation built at the proposal.
  sound = weigh_block(state, block, proposed_) && sound;
  log_ratio += subsets_.log_probability(before);
  order_columns(block, stay, before & ~stay);
  fill_system(state, proposed_);
  factorize(system_);
  for (int a = staying; a < count(order_); ++a) {
    log_ratio -= square(old_whitened_[a] - system_(a, count(order_))) / 2;
  }
  log_ratio += log_diagonal(system_, staying);

  // Far from the mode the way back is never proposed, so a settling chain takes any gain in density.
  if (step.settling() && proposed_.density > current_.density + 10) log_ratio = 0;
  if (sound ? step.metropolis(Kernel::delta_block, log_ratio)
            : step.record(Kernel::delta_block, Outcome::numerical)) {
    std::swap(current_, proposed_);
  } else {
    state.alpha.values(j) = array(saved_.data(), count(saved_));
    set_indicators(before);
  }
}

}  // namespace mvrm::detail
