#pragma once

// Every way in which input is refused. Each check throws DataError or ArgumentError.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "mvrm/problem.hpp"

namespace mvrm::detail {

// "response 'weight'", or "response 2" when there are no names.
std::string describe(std::string_view kind, const std::vector<std::string>& names, int index);

void check_shapes(const Data& data);
void check_priors(const Priors& priors, const Data& data);
void check_between(std::string_view name, std::int64_t value, std::int64_t lowest, std::int64_t highest);

// Sweep counts stay exact in a double, which is how a chain is saved.
inline constexpr std::int64_t kMostSweeps = std::int64_t{1} << 52;

struct ColumnSummary {
  double mean = 0;
  double sd = 0;
};

enum class Missing : std::uint8_t { refused, allowed };

// Also refuses columns that are constant, not finite, or too large or small to square.
std::vector<ColumnSummary> summarize_columns(const MatrixView& matrix, std::string_view kind,
                                             const std::vector<std::string>& names, Missing missing);

// The entry for `index` of a list that may hold one entry for all.
template <class T>
const T& entry_for(const std::vector<T>& list, int index) {
  return list[list.size() == 1 ? 0 : index];
}

}  // namespace mvrm::detail
