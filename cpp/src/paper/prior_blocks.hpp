#pragma once

#include <array>
#include <span>
#include <vector>

#include "model/selection.hpp"
#include "numerics/random.hpp"

namespace mvrm::detail::paper {

// Visits a term's indicators in random order and in blocks of random size, and proposes each block from its
// prior given the rest of the term (Chan, Kohn, Nott and Kirby 2006). That prior then cancels from the
// Metropolis ratio. A term that is kept, or absent, is always proposed as it stands.
class PriorBlocks {
 public:
  explicit PriorBlocks(const Selection& selection);

  [[nodiscard]] std::span<const int> columns(int term) const { return terms_[term]; }

  void open(int response, int term, Random& random);
  bool next(Random& random);  // false once the term is used up

  // Redraws the block in place, and returns whether that changed it.
  bool propose(Indicators& indicators, Random& random);
  void undo(Indicators& indicators) const;

 private:
  static constexpr int kLargestBlock = 5;

  const Selection& selection_;
  std::vector<std::vector<int>> terms_;
  int response_ = 0;
  int term_ = 0;
  std::vector<int> order_;
  std::span<const int> block_;
  std::span<const int> rest_;
  std::array<bool, kLargestBlock> before_{};
};

}  // namespace mvrm::detail::paper
