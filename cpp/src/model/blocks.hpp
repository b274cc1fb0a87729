#pragma once

// What the block updates of gamma and of delta share.

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

#include "model/selection.hpp"
#include "numerics/random.hpp"
#include "numerics/subsets.hpp"

namespace mvrm::detail {

// The cost of a block doubles with each column. Few rows leave the posterior flat, so small blocks do.
constexpr int block_size_for(int rows) { return rows < 100 ? 8 : 12; }

// A random division of columns into blocks, drawn without looking at the state.
class Blocks {
 public:
  explicit Blocks(int columns) : columns_(reserved(columns)), starts_(reserved(columns + 1)) {}

  void clear(int block_size) {
    block_size_ = block_size;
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
  int block_size_ = 1;
  std::vector<int> columns_;
  std::vector<int> starts_;
};

inline bool contains(unsigned subset, int position) { return ((subset >> position) & 1U) != 0; }

struct Coefficient {
  int response;
  int column;

  bool operator==(const Coefficient&) const = default;
};

inline unsigned included_subset(const Indicators& indicators, std::span<const Coefficient> block) {
  unsigned subset = 0;
  for (int d = 0; d < count(block); ++d) {
    subset |= static_cast<unsigned>(indicators(block[d].response, block[d].column)) << d;
  }
  return subset;
}

// Gives `subsets` the block's prior, given the indicators outside it.
inline void set_block_prior(Subsets& subsets, const Indicators& indicators,
                            std::span<const Coefficient> block) {
  const Selection& selection = indicators.selection();
  const unsigned included = included_subset(indicators, block);
  for (int d = 0; d < count(block); ++d) {
    const int j = block[d].response;
    const int term = selection.term_of(block[d].column);
    unsigned siblings = 0;
    for (int e = 0; e < count(block); ++e) {
      siblings |= static_cast<unsigned>(e != d && block[e].response == j &&
                                        selection.term_of(block[e].column) == term)
                  << e;
    }
    const int outside = indicators.siblings(j, block[d].column) - std::popcount(siblings & included);
    Subsets::Column& column = subsets.column(d);
    column.siblings = siblings & ((1U << d) - 1);
    for (int inside = 0; inside <= std::popcount(column.siblings); ++inside) {
      column.log_odds[inside] = selection.log_odds(j, block[d].column, outside + inside);
    }
  }
}

}  // namespace mvrm::detail
