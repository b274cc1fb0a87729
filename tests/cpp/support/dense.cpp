#include "support/dense.hpp"

#include <Eigen/Cholesky>
#include <limits>
#include <vector>

#include "support/harness.hpp"

namespace mvrm::test {

Dense times(const Dense& left, const Dense& right) { return left.lazyProduct(right); }
Dense transposed(const Dense& matrix) { return matrix.transpose(); }

Dense submatrix(const Dense& matrix, std::span<const int> rows, std::span<const int> cols) {
  Dense part(rows.size(), cols.size());
  for (int i = 0; i < part.rows(); ++i) {
    for (int j = 0; j < part.cols(); ++j) part(i, j) = matrix(rows[i], cols[j]);
  }
  return part;
}

bool positive_definite(const Dense& matrix) { return Eigen::LLT<Dense>(matrix).info() == Eigen::Success; }
Dense lower_root(const Dense& matrix) { return Eigen::LLT<Dense>(matrix).matrixL(); }
Dense solve(const Dense& matrix, const Dense& right) { return Eigen::LLT<Dense>(matrix).solve(right); }
Dense inverse(const Dense& matrix) { return solve(matrix, Dense::Identity(matrix.rows(), matrix.rows())); }

double log_determinant(const Dense& matrix) {
  const Dense root = lower_root(matrix);
  double sum = 0;
  for (int i = 0; i < root.rows(); ++i) sum += 2 * std::log(root(i, i));
  return sum;
}

double inverse_form(const Dense& matrix, const Dense& vector) {
  return matrix.size() == 0 ? 0 : times(transposed(vector), solve(matrix, vector))(0, 0);
}

double distance(const Dense& found, const Dense& expected) {
  if (found.rows() != expected.rows() || found.cols() != expected.cols()) {
    return std::numeric_limits<double>::infinity();
  }
  double difference = 0;
  double size = 1;
  for (int i = 0; i < found.size(); ++i) {
    if (std::isnan(found(i) - expected(i))) return std::numeric_limits<double>::infinity();
    difference = std::max(difference, std::abs(found(i) - expected(i)));
    size = std::max(size, std::abs(expected(i)));
  }
  return difference / size;
}

Chance::Chance(std::string_view purpose) {
  const std::string key = text(seed(), " ", purpose);
  std::seed_seq sequence(key.begin(), key.end());
  engine_.seed(sequence);
}

double Chance::beta(double a, double b) {
  const double first = gamma(a);
  return first / (first + gamma(b));
}

Dense Chance::normals(int rows, int cols) {
  Dense matrix(rows, cols);
  for (int i = 0; i < matrix.size(); ++i) matrix(i) = normal();
  return matrix;
}

Dense Chance::covariance(int size) {
  const Dense values = normals(size + 4, size);
  return times(transposed(values), values);
}

Dense Chance::correlation(int size) {
  const Dense source = covariance(size);
  Dense R(size, size);
  for (int j = 0; j < size; ++j) {
    for (int l = 0; l < size; ++l) R(j, l) = source(j, l) / std::sqrt(source(j, j) * source(l, l));
  }
  return R;
}

}  // namespace mvrm::test
