#pragma once

#include <span>
#include <vector>

#include "correlation/cells.hpp"

namespace mvrm::detail {

// Labels that items can leave and join one at a time, with the change in the marginal density of the linked
// correlations. A pair counts once the items that decide its cell all have a label. This class alone knows
// the difference between grouping pairs and grouping responses.
class Partition {
 public:
  static constexpr int kUnlabelled = -1;

  Partition(const CorrelationModel& prior, const Linked& z);

  void reset(std::span<const int> labels);
  void set_variance(double variance) { variance_ = variance; }

  void leave(int item);     // also considers it
  void consider(int item);  // an unlabelled item

  // For the item under consideration. Gains are comparable between labels.
  [[nodiscard]] double log_gain(int label) const;
  void join(int label);

  [[nodiscard]] std::span<const int> labels() const { return labels_; }
  [[nodiscard]] std::span<const int> sizes() const { return sizes_; }

 private:
  struct Tally {
    int pairs = 0;
    double sum = 0;  // of z less the prior mean
  };

  // The considered item's pairs with the responses of one other label.
  struct Link {
    int other;
    Tally tally;
  };

  [[nodiscard]] int cell(int label, const Link& link) const {
    return prior_.by_response() ? CorrelationModel::cell_between(label, link.other) : label;
  }
  void count_links(int label, int sign);

  const CorrelationModel& prior_;
  const Linked& z_;
  double variance_ = 1;
  std::vector<int> labels_;
  std::vector<int> sizes_;
  std::vector<Tally> cells_;
  int item_ = 0;
  std::vector<Link> links_;
  std::vector<int> link_of_;  // by other label; -1 for none
};

}  // namespace mvrm::detail
