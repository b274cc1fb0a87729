#pragma once

#include "correlation/correlation_row.hpp"
#include "correlation/covariance_target.hpp"
#include "model/step.hpp"

namespace mvrm::detail {

// Slice-samples each correlation in turn, in O(p^3) for all of them.
class EntryScan {
 public:
  EntryScan(const Model& model, CovarianceTarget& target);

  void operator()(Step& step, Covariance& point, bool backwards);

 private:
  void update_pair(Step& step, Covariance& point, int pair);

  const CorrelationModel& prior_;
  CovarianceTarget& target_;
  CorrelationRow row_;
  Matrix standardized_;
  Eigen::ArrayXd inverse_sigma_;
};

}  // namespace mvrm::detail
