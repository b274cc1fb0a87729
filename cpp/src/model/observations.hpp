#pragma once

#include <vector>

#include "model/checks.hpp"
#include "mvrm/problem.hpp"
#include "numerics/matrix.hpp"

namespace mvrm::detail {

// sampler's value = (user's value - shift) / scale
struct Units {
  double shift = 0;
  double scale = 1;
};

// The data on the sampler's scale. Column 0 of both designs is the intercept and the others are centred.
// Mean columns are always scaled, which the g-prior does not notice.
//
// A row is either folded into sums or held. All rows are held when variances are modelled; otherwise only
// those with a missing response, so that a sweep's cost does not depend on the rest.
struct Observations {
  explicit Observations(const Data& data);

  struct IncompleteRow {
    int held;                  // position among the held rows
    std::vector<int> missing;  // responses
  };

  int rows;
  int responses;
  int mean_columns;
  int variance_columns;  // 1 when variances are constant

  std::vector<Units> response_units;
  std::vector<Units> mean_units;
  std::vector<Units> variance_units;
  std::vector<ColumnSummary> response_summaries;  // on the sampler's scale

  Matrix x_gram;     // X'X over all rows
  Matrix z_gram;     // Z'Z
  Matrix folded_yx;  // Y'X over the folded rows
  Matrix folded_yy;
  Matrix complete_gram;  // of X beside the centred Y, over the rows with every response

  // The held rows, one variable per matrix row. A missing response holds zero.
  Matrix x;
  Matrix y;
  Matrix z;
  std::vector<IncompleteRow> incomplete;
  int missing_cells = 0;

  [[nodiscard]] bool variances_modelled() const { return variance_columns > 1; }
};

// 0, 1, ..., size - 1
std::vector<int> indices(int size);

}  // namespace mvrm::detail
