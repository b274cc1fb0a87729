#pragma once

#include "correlation/covariance_target.hpp"

namespace mvrm::detail {

// Coordinates of (sigma2, R) in which the likelihood is a product, however strong the correlations.
//
// With scatter U'U, the covariance is F'F for F = T^-1 U and an upper triangle T. Under the inverse Wishart
// closest to the likelihood, T is Bartlett's: independent standard normals above a diagonal of chi variables.
// The target is that distribution times a weight, which holds little but the prior.
class BartlettChart {
 public:
  BartlettChart(const Model& model, CovarianceTarget& target);

  // For a new scatter. The chart is unusable if that is singular.
  void prepare();
  [[nodiscard]] bool usable() const { return usable_; }

  // The mean of 1 / (1 - R^2) over the scatter's regressions of each response on the earlier ones.
  [[nodiscard]] double mean_inflation() const;

  bool move_to(const Covariance& point);  // false unless it is numerically positive definite
  Matrix& triangle() { return triangle_; }
  void follow_triangle();
  [[nodiscard]] const Covariance& point() const { return point_; }

  [[nodiscard]] double diagonal_freedom(int i) const { return freedom_ - (triangle_.rows() - 1 - i); }
  double log_weight();
  void weight_gradient(Matrix& out);  // in the triangle; needs `log_weight`

 private:
  [[nodiscard]] double determinant_power() const {
    return (freedom_ + root_.rows() + 1 - target_.rows()) / 2;
  }
  void covariance_gradient(Matrix& out);

  const Model& model_;
  CovarianceTarget& target_;
  bool usable_ = false;
  double freedom_ = 0;
  Covariance point_;
  Matrix triangle_;
  Matrix root_;  // F
  Matrix scatter_root_;
  Matrix product_;
  Eigen::ArrayXd sigma_;
};

}  // namespace mvrm::detail
