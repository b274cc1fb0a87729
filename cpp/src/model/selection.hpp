#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "mvrm/problem.hpp"
#include "numerics/matrix.hpp"

namespace mvrm::detail {

// The prior of gamma or delta, with the inclusion probabilities integrated out.
// Column 0 is the intercept: a term of its own, always in.
class Selection {
 public:
  // One response's columns, by what selection may do with them.
  struct Candidates {
    std::vector<int> kept;
    std::vector<int> free;
    std::vector<int> single;               // free, and alone in their term
    std::vector<std::vector<int>> groups;  // the other free columns, by term
  };

  Selection(const Design& design, const std::vector<std::vector<InclusionPrior>>& priors, int responses);

  [[nodiscard]] int responses() const { return count(candidates_); }
  [[nodiscard]] int columns() const { return count(term_of_); }
  [[nodiscard]] int terms() const { return count(term_start_) - 1; }
  [[nodiscard]] int term_of(int column) const { return term_of_[column]; }
  [[nodiscard]] const Candidates& candidates(int response) const { return candidates_[response]; }
  [[nodiscard]] const InclusionPrior& prior(int response, int term) const { return priors_[response][term]; }

  // The log odds that a column is in, given that `others` of its term's other columns are.
  [[nodiscard]] double log_odds(int response, int column, int others) const {
    return log_odds_(response, term_start_[term_of_[column]] + others);
  }

 private:
  void add_term(int response, int term, const InclusionPrior& prior);

  std::vector<int> term_of_;
  std::vector<int> term_start_;
  std::vector<Candidates> candidates_;
  std::vector<std::vector<InclusionPrior>> priors_;
  Matrix log_odds_;
};

// A value of gamma or delta, with the counts that its prior needs.
class Indicators {
 public:
  explicit Indicators(const Selection& selection);  // only the kept columns are in

  [[nodiscard]] bool operator()(int response, int column) const { return flags_[at(response, column)] != 0; }
  void set(int response, int column, bool included);

  [[nodiscard]] int size(int response) const { return sizes_[response]; }  // the intercept counts
  [[nodiscard]] int size() const { return total_; }

  // How many other columns of this column's term are in.
  [[nodiscard]] int siblings(int response, int column) const {
    return counts_[at(response, selection_->term_of(column))] - flags_[at(response, column)];
  }

  // The prior log odds that this column is in, given all the others.
  [[nodiscard]] double log_odds(int response, int column) const {
    return selection_->log_odds(response, column, siblings(response, column));
  }

  // Appends the included columns in increasing order.
  void append_included(int response, std::vector<int>& columns) const;

  [[nodiscard]] const Selection& selection() const { return *selection_; }

 private:
  [[nodiscard]] std::size_t at(int response, int index) const {
    return static_cast<std::size_t>(response) * selection_->columns() + index;
  }

  const Selection* selection_;
  std::vector<std::uint8_t> flags_;
  std::vector<int> counts_;  // by response and term
  std::vector<int> sizes_;
  int total_ = 0;
};

// An empty list that can take `capacity` entries without allocating.
template <class T = int>
std::vector<T> reserved(std::size_t capacity) {
  std::vector<T> list;
  list.reserve(capacity);
  return list;
}

}  // namespace mvrm::detail
