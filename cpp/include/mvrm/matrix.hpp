#pragma once

// Eigen aligns and frees its storage according to the compiler's instruction-set flags, so no Eigen object
// crosses the library's boundary. These two plain types do, and convert on the caller's side.

#include <Eigen/Core>
#include <cstddef>
#include <vector>

namespace mvrm {

/// An owned, row-major matrix.
template <class T>
struct Table {
  std::ptrdiff_t rows = 0;
  std::ptrdiff_t cols = 0;
  std::vector<T> values;

  T& operator()(std::ptrdiff_t row, std::ptrdiff_t col) { return values[index(row, col)]; }
  T operator()(std::ptrdiff_t row, std::ptrdiff_t col) const { return values[index(row, col)]; }

  /// The same memory as an Eigen matrix.
  [[nodiscard]] auto matrix() const {
    using RowMajor = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    return Eigen::Map<const RowMajor>(values.data(), rows, cols);
  }

 private:
  [[nodiscard]] std::size_t index(std::ptrdiff_t row, std::ptrdiff_t col) const {
    return static_cast<std::size_t>(row * cols + col);
  }
};

/// A borrowed matrix of doubles with any strides. The memory must outlive the view.
struct MatrixView {
  const double* data = nullptr;
  std::ptrdiff_t rows = 0;
  std::ptrdiff_t cols = 0;
  std::ptrdiff_t row_stride = 0;  ///< in doubles
  std::ptrdiff_t col_stride = 0;

  MatrixView() = default;

  /// From an Eigen matrix, array, vector, map or block.
  template <class Derived>
  MatrixView(const Eigen::DenseBase<Derived>& source)
      : data(source.derived().data()),
        rows(source.rows()),
        cols(source.cols()),
        row_stride(source.derived().rowStride()),
        col_stride(source.derived().colStride()) {}

  MatrixView(const Table<double>& source)
      : data(source.values.data()), rows(source.rows), cols(source.cols), row_stride(cols), col_stride(1) {}

  // A view of a temporary would dangle.
  template <class Derived>
  MatrixView(Eigen::PlainObjectBase<Derived>&&) = delete;
  MatrixView(Table<double>&&) = delete;

  double operator()(std::ptrdiff_t row, std::ptrdiff_t col) const {
    return data[row * row_stride + col * col_stride];
  }
};

}  // namespace mvrm
