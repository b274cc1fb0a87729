#pragma once

// The truncated stick-breaking prior of the labels, with the sticks integrated out. `sizes` counts the items
// under each label; the last label takes what the sticks leave.

#include <cmath>
#include <span>

#include "numerics/matrix.hpp"
#include "numerics/special.hpp"

namespace mvrm::detail {

inline double log_label_prior(std::span<const int> sizes, int items, double concentration) {
  double density = 0;
  LogProduct product;
  for (int h = 0; h + 1 < count(sizes) && items > 0; ++h) {
    // B(1 + size, concentration + later) / B(1, concentration)
    items -= sizes[h];
    const double later = concentration + items;
    product.multiply(concentration / later);
    if (sizes[h] <= 16) {
      for (int i = 1; i <= sizes[h]; ++i) product.multiply(i / (later + i));
    } else {
      density += log_gamma(1 + sizes[h]) + log_gamma(1 + later) - log_gamma(1 + later + sizes[h]);
    }
  }
  return density + product.log();
}

// The probability of each label for one more item.
inline void label_probabilities(std::span<const int> sizes, int items, double concentration,
                                std::span<double> out) {
  double rest = 1;
  for (int h = 0; h + 1 < count(sizes); ++h) {
    const double share = rest / (1 + concentration + items);
    items -= sizes[h];
    out[h] = share * (1 + sizes[h]);
    rest = share * (concentration + items);
  }
  out.back() = rest;
}

}  // namespace mvrm::detail
