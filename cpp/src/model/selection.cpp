#include "model/selection.hpp"

#include <cmath>

#include "model/checks.hpp"

namespace mvrm::detail {

Selection::Selection(const Design& design, const std::vector<std::vector<InclusionPrior>>& priors,
                     int responses)
    : term_of_{0}, term_start_{0}, candidates_(responses), priors_(responses) {
  for (int c = 0; c < design.columns.cols; ++c) {
    const int term = 1 + (design.terms.empty() ? c : design.terms[c]);
    if (term != term_of_.back()) term_start_.push_back(c + 1);
    term_of_.push_back(term);
  }
  term_start_.push_back(columns());
  log_odds_.reset(responses, columns());
  for (int j = 0; j < responses; ++j) {
    add_term(j, 0, 1.0);
    for (int t = 1; t < terms(); ++t) add_term(j, t, entry_for(entry_for(priors, j), t - 1));
  }
}

void Selection::add_term(int response, int term, const InclusionPrior& prior) {
  priors_[response].push_back(prior);
  const int start = term_start_[term];
  const int size = term_start_[term + 1] - start;
  std::vector<int> members;
  for (int others = 0; others < size; ++others) {
    const auto* beta = std::get_if<Beta>(&prior);
    const double in = beta != nullptr ? beta->a + others : std::get<double>(prior);
    const double out = beta != nullptr ? beta->b + (size - 1 - others) : 1 - in;
    log_odds_(response, start + others) = std::log(in) - std::log(out);
    members.push_back(start + others);
  }

  Candidates& candidates = candidates_[response];
  const double first_odds = log_odds_(response, start);
  if (std::isinf(first_odds)) {
    if (first_odds > 0) candidates.kept.insert(candidates.kept.end(), members.begin(), members.end());
    return;
  }
  candidates.free.insert(candidates.free.end(), members.begin(), members.end());
  if (size == 1) {
    candidates.single.push_back(start);
  } else {
    candidates.groups.push_back(members);
  }
}

Indicators::Indicators(const Selection& selection)
    : selection_(&selection),
      flags_(at(selection.responses(), 0)),
      counts_(flags_.size()),
      sizes_(selection.responses()) {
  for (int j = 0; j < selection.responses(); ++j) {
    for (const int column : selection.candidates(j).kept) set(j, column, true);
  }
}

void Indicators::set(int response, int column, bool included) {
  std::uint8_t& flag = flags_[at(response, column)];
  const int change = static_cast<int>(included) - flag;
  flag = static_cast<std::uint8_t>(included);
  counts_[at(response, selection_->term_of(column))] += change;
  sizes_[response] += change;
  total_ += change;
}

void Indicators::append_included(int response, std::vector<int>& columns) const {
  for (int column = 0; column < selection_->columns(); ++column) {
    if ((*this)(response, column)) columns.push_back(column);
  }
}

}  // namespace mvrm::detail
