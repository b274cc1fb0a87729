#include "numerics/products.hpp"

namespace mvrm::detail {
namespace {

// Twelve sums and four operands fill the sixteen vector registers.
constexpr int kTileRows = 3;
constexpr int kTileCols = 4;
constexpr int kChunk = 512;  // observations, so that the weighted rows stay in the first-level cache

using Strip = std::array<std::array<double, kChunk>, kTileRows>;
using Tile = std::array<std::array<Lane, kTileCols>, kTileRows>;

EIGEN_ALWAYS_INLINE Tile multiply_tile(const Strip& left, const std::array<const double*, kTileCols>& right,
                                       int length) {
  Tile sums;
  for (auto& row : sums) {
    for (Lane& sum : row) sum.setZero();
  }
  for (int i = 0; i < length; i += kLane) {
    const std::array<Lane, kTileRows> x{load(&left[0][i]), load(&left[1][i]), load(&left[2][i])};
    for (int b = 0; b < kTileCols; ++b) {
      const Lane y = load(right[b] + i);
      for (int a = 0; a < kTileRows; ++a) sums[a][b] += x[a] * y;
    }
  }
  return sums;
}

// At an edge the last variable is repeated, and its extra sums are dropped.
const double* variable_at(const Variables& variables, int position, int start) {
  return variables.matrix.row(variables.which[std::min(position, count(variables.which) - 1)]) + start;
}

void fill_strip(Strip& strip, const Variables& left, int first, const double* weights, int start,
                int length) {
  for (int a = 0; a < kTileRows; ++a) {
    const double* x = variable_at(left, first + a, start);
    if (weights == nullptr) {
      std::copy_n(x, length, strip[a].data());
      continue;
    }
    for (int i = 0; i < length; i += kLane) store(&strip[a][i], load(x + i) * load(weights + start + i));
  }
}

void add_tiles(const Variables& left, const Variables& right, const double* weights, const Corner& out,
               bool upper_only) {
  const int rows = count(left.which);
  const int cols = count(right.which);
  alignas(64) Strip strip;
  for (int start = 0; start < left.matrix.stride(); start += kChunk) {
    const int length = std::min(kChunk, left.matrix.stride() - start);
    for (int a = 0; a < rows; a += kTileRows) {
      fill_strip(strip, left, a, weights, start, length);
      for (int b = upper_only ? a : 0; b < cols; b += kTileCols) {
        std::array<const double*, kTileCols> others{};
        for (int i = 0; i < kTileCols; ++i) others[i] = variable_at(right, b + i, start);
        const Tile sums = multiply_tile(strip, others, length);
        for (int i = 0; i < kTileRows; ++i) {
          for (int j = 0; j < kTileCols; ++j) {
            if (a + i < rows && b + j < cols)
              out.matrix(out.row + a + i, out.col + b + j) += sums[i][j].sum();
          }
        }
      }
    }
  }
}

}  // namespace

void multiply(const Matrix& left, const Matrix& right, Matrix& product) {
  product.reset(left.rows(), right.cols());
  for (int i = 0; i < left.rows(); ++i) {
    combine_rows(product.row(i), 1, {right, 0, right.rows(), left.row(i)}, 0, right.cols());
  }
}

void add_cross_products(const Variables& left, const Variables& right, const double* weights,
                        const Corner& out) {
  add_tiles(left, right, weights, out, false);
}

void add_gram(const Variables& variables, const double* weights, const Corner& out) {
  add_tiles(variables, variables, weights, out, true);
  for (int a = 1; a < count(variables.which); ++a) {
    for (int b = 0; b < a; ++b) out.matrix(out.row + a, out.col + b) = out.matrix(out.row + b, out.col + a);
  }
}

}  // namespace mvrm::detail
