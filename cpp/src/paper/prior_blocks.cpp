#include "paper/prior_blocks.hpp"

#include <algorithm>

namespace mvrm::detail::paper {

PriorBlocks::PriorBlocks(const Selection& selection)
    : selection_(selection), terms_(selection.terms()), order_(reserved(selection.columns())) {
  for (int a = 0; a < selection.columns(); ++a) terms_[selection.term_of(a)].push_back(a);
}

void PriorBlocks::open(int response, int term, Random& random) {
  response_ = response;
  term_ = term;
  order_ = terms_[term];
  random.shuffle(order_);
  rest_ = order_;
}

bool PriorBlocks::next(Random& random) {
  if (rest_.empty()) return false;
  block_ = rest_.first(std::min(1 + random.below(kLargestBlock), count(rest_)));
  rest_ = rest_.subspan(block_.size());
  return true;
}

bool PriorBlocks::propose(Indicators& indicators, Random& random) {
  for (int d = 0; d < count(block_); ++d) {
    before_[d] = indicators(response_, block_[d]);
    indicators.set(response_, block_[d], false);
  }
  const InclusionPrior& prior = selection_.prior(response_, term_);
  const auto* beta = std::get_if<Beta>(&prior);
  bool changed = false;
  for (int d = 0; d < count(block_); ++d) {
    // With the inclusion probability integrated out, the columns are draws from a Polya urn.
    const int known = count(order_) - count(block_) + d;
    const double probability =
        beta != nullptr ? (beta->a + indicators.siblings(response_, block_[d])) / (beta->a + beta->b + known)
                        : std::get<double>(prior);
    const bool included = random.uniform() < probability;
    indicators.set(response_, block_[d], included);
    changed = changed || included != before_[d];
  }
  return changed;
}

void PriorBlocks::undo(Indicators& indicators) const {
  for (int d = 0; d < count(block_); ++d) indicators.set(response_, block_[d], before_[d]);
}

}  // namespace mvrm::detail::paper
