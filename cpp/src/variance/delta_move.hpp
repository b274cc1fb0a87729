#pragma once

#include <span>
#include <vector>

#include "model/blocks.hpp"
#include "model/step.hpp"
#include "numerics/subsets.hpp"
#include "variance/variance_target.hpp"

namespace mvrm::detail {

// Reversible jumps in one response's (delta, alpha), block by block.
//
// The gradient at the current point and the constant Fisher information give a Gaussian approximation, under
// which a block's indicators are drawn from all its subsets, and the coefficients of the columns born. The
// columns that stay, the intercept too, compensate: their part of the fitted log variance is left unchanged.
class DeltaMove {
 public:
  DeltaMove(const Model& model, VarianceTarget& target);

  // With `backwards` a fair coin, the scan is reversible.
  void operator()(Step& step, int response, bool backwards);

 private:
  // A point's density, and the linear term of the approximation built there.
  struct Expansion {
    double density = 0;
    std::vector<double> linear;
  };

  void expand(const State& state, Expansion& out);
  void fill_system(const State& state, const Expansion& expansion);
  bool weigh_block(const State& state, std::span<const int> block, const Expansion& expansion);
  void order_columns(std::span<const int> block, unsigned shared, unsigned last);
  double log_block_prior(unsigned subset, int size);
  void jump(Step& step, std::span<const int> block);

  const Model& model_;
  VarianceTarget& target_;
  int block_size_;
  Blocks blocks_;
  Subsets subsets_;

  int response_ = 0;
  Expansion current_;
  Expansion proposed_;
  Matrix gradient_;
  Matrix system_;  // precision and linear term over `order_`
  std::vector<int> outside_;
  std::vector<int> order_;
  std::vector<double> saved_;
  std::vector<double> old_whitened_;
  std::vector<double> new_whitened_;
};

}  // namespace mvrm::detail
