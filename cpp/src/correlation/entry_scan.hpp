#pragma once

#include <optional>

#include "correlation/correlation_row.hpp"
#include "correlation/covariance_target.hpp"
#include "model/step.hpp"
#include "numerics/overrelax.hpp"

namespace mvrm::detail {

// Updates each correlation in turn, by over-relaxation or a slice step, in O(p^3) for all of them.
class EntryScan {
 public:
  EntryScan(const Model& model, CovarianceTarget& target);

  void operator()(Step& step, Covariance& point, bool backwards);

 private:
  // One correlation given all else.
  struct Conditional {
    CorrelationRow::Entry entry;
    double r;
    double z;
    double prior_mean;  // of z
    double prior_precision;
  };

  [[nodiscard]] std::optional<NormalFit> normal_fit(const Conditional& pair) const;
  [[nodiscard]] double slice_width(const Conditional& pair) const;
  std::optional<double> draw(Step& step, const Conditional& pair, double& moved) const;
  void update_pair(Step& step, Covariance& point, int pair);

  const CorrelationModel& prior_;
  CovarianceTarget& target_;
  CorrelationRow row_;
  Matrix standardized_;
  Eigen::ArrayXd inverse_sigma_;
};

}  // namespace mvrm::detail
