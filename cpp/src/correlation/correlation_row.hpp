#pragma once

#include "numerics/cholesky.hpp"

namespace mvrm::detail {

// Tracks log |R| and tr(R^-1 S) while the entries of one row of R change.
//
// Let P be the inverse of R without row j, r that row, and a = e_j - P r the weights of the residual of
// response j on the others. Up to constants, |R| is the residual variance s = 1 - r'Pr and the trace is
// a'Sa / s. Both s and a'Sa are quadratic in any one entry: O(1) to evaluate and O(p) to change. Opening and
// closing a row are rank-two updates of R^-1 and R^-1 S R^-1.
class CorrelationRow {
 public:
  // Of entry l of the open row, as it changes by some amount.
  struct Entry {
    double variance;  // s
    double squares;   // a'Sa
    double variance_slope;
    double variance_curve;
    double squares_slope;
    double squares_curve;

    [[nodiscard]] double variance_after(double change) const {
      return variance + change * (2 * variance_slope - change * variance_curve);
    }
    [[nodiscard]] double squares_after(double change) const {
      return squares + change * (change * squares_curve - 2 * squares_slope);
    }
  };

  explicit CorrelationRow(int size);

  // False unless R is positive definite.
  bool start(const Matrix& R, const Matrix& scatter);

  void open(int row);
  [[nodiscard]] Entry entry(int l) const {
    return {variance_, squares_, vectors_(kWeights, l), inverse_(l, l), vectors_(kPull, l), sandwich_(l, l)};
  }
  void change(int l, double amount);
  void close() { add_row(1); }

  // R^-1, while no row is open.
  [[nodiscard]] const Matrix& inverse() const { return inverse_; }

 private:
  enum Row : std::uint8_t { kWeights, kPull };  // a, and P S a

  void add_row(double sign);

  Inverse solver_;
  Matrix inverse_;   // R^-1, or P while a row is open
  Matrix sandwich_;  // inverse S inverse
  Matrix product_;
  Matrix vectors_;
  double variance_ = 1;
  double squares_ = 0;
};

}  // namespace mvrm::detail
