#pragma once

// Plain dense algebra and the standard library's random numbers: nothing here is shared with the samplers.

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <random>
#include <span>
#include <string_view>

namespace mvrm::test {

using Dense = Eigen::MatrixXd;

Dense times(const Dense& left, const Dense& right);
Dense transposed(const Dense& matrix);
Dense submatrix(const Dense& matrix, std::span<const int> rows, std::span<const int> cols);

// These take symmetric matrices.
bool positive_definite(const Dense& matrix);
Dense lower_root(const Dense& matrix);
Dense solve(const Dense& matrix, const Dense& right);
Dense inverse(const Dense& matrix);
double log_determinant(const Dense& matrix);
double inverse_form(const Dense& matrix, const Dense& vector);  // v' M^-1 v

// The largest difference, relative to the largest expected entry or 1. Infinite if the shapes differ.
double distance(const Dense& found, const Dense& expected);

class Chance {
 public:
  // The stream depends on the tests' seed and on `purpose`.
  explicit Chance(std::string_view purpose);

  std::uint64_t bits() { return engine_(); }
  double uniform() { return std::uniform_real_distribution<>()(engine_); }
  int below(int bound) { return std::uniform_int_distribution<>(0, bound - 1)(engine_); }
  double normal() { return normal_(engine_); }
  double gamma(double shape) { return std::gamma_distribution<>(shape)(engine_); }
  double beta(double a, double b);

  Dense normals(int rows, int cols);
  Dense covariance(int size);
  Dense correlation(int size);

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<> normal_;
};

// The mean of independent values, with its standard error.
class Average {
 public:
  void add(double value) {
    count_ += 1;
    const double step = value - mean_;
    mean_ += step / count_;
    squares_ += step * (value - mean_);
  }

  [[nodiscard]] double mean() const { return mean_; }
  [[nodiscard]] double sd() const { return std::sqrt(squares_ / (count_ - 1)); }
  [[nodiscard]] double error() const { return sd() / std::sqrt(count_); }

 private:
  double count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
};

// In standard errors. The suite makes some 50,000 comparisons, so a false alarm is about one run in 500.
inline constexpr double kAllowedErrors = 5.5;

}  // namespace mvrm::test
