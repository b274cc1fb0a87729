#pragma once

// What the block updates of gamma and of delta share.

#include <algorithm>
#include <span>
#include <vector>

#include "model/selection.hpp"
#include "numerics/random.hpp"
#include "numerics/subsets.hpp"

namespace mvrm::detail {

// A random division of columns into blocks, drawn without looking at the state.
class Blocks {
 public:
  Blocks(int columns, int block_size)
      : block_size_(block_size), columns_(reserved(columns)), starts_(reserved(columns + 1)) {}

  void clear() {
    columns_.clear();
    starts_.assign(1, 0);
  }

  // A group too large for one block is cut into runs of neighbouring knots, which can replace each other,
  // or half the time into scattered sets, which can shift the whole term's size.
  void add(std::span<const int> group, Random& random) {
    const int start = count(columns_);
    columns_.insert(columns_.end(), group.begin(), group.end());
    const std::span<int> added = std::span(columns_).subspan(start);
    const int pieces = (count(group) + block_size_ - 1) / block_size_;
    if (pieces > 1 && random.coin()) {
      random.shuffle(added);
    } else if (pieces > 1) {
      std::rotate(added.begin(), added.begin() + random.below(count(group)), added.end());
    }
    for (Index piece = 1; piece <= pieces; ++piece) {
      starts_.push_back(start + static_cast<int>(piece * count(group) / pieces));
    }
  }

  [[nodiscard]] int size() const { return count(starts_) - 1; }
  std::span<const int> operator[](int block) const {
    return std::span(columns_).subspan(starts_[block], starts_[block + 1] - starts_[block]);
  }

 private:
  int block_size_;
  std::vector<int> columns_;
  std::vector<int> starts_;
};

inline bool contains(unsigned subset, int position) { return ((subset >> position) & 1U) != 0; }

inline unsigned included_subset(const Indicators& indicators, int response, std::span<const int> block) {
  unsigned subset = 0;
  for (int d = 0; d < count(block); ++d) subset |= static_cast<unsigned>(indicators(response, block[d])) << d;
  return subset;
}

// Gives `subsets` the block's prior, given the indicators outside it, and a further `log_penalty` per column.
inline void set_block_prior(Subsets& subsets, const Indicators& indicators, int response,
                            std::span<const int> block, double log_penalty) {
  const Selection& selection = indicators.selection();
  for (int d = 0; d < count(block); ++d) {
    Subsets::Column& column = subsets.column(d);
    column.siblings = 0;
    int outside = indicators.siblings(response, block[d]);
    for (int e = 0; e < count(block); ++e) {
      if (e == d || selection.term_of(block[e]) != selection.term_of(block[d])) continue;
      outside -= static_cast<int>(indicators(response, block[e]));
      if (e < d) column.siblings |= 1U << e;
    }
    for (int inside = 0; inside <= std::popcount(column.siblings); ++inside) {
      column.log_odds[inside] = selection.log_odds(response, block[d], outside + inside) - log_penalty;
    }
  }
}

}  // namespace mvrm::detail
