#pragma once

#include <vector>

#include "mean/mean_system.hpp"
#include "model/rank.hpp"
#include "model/step.hpp"
#include "paper/prior_blocks.hpp"

namespace mvrm::detail::paper {

// Updates gamma with beta integrated out. Blocks are proposed from their prior, so the ratio of collapsed
// likelihoods decides. A proposal that changes nothing is reported as rejected.
class GammaBlocks {
 public:
  GammaBlocks(const Model& model, MeanSystem& system);

  // Needs an up-to-date factor, and leaves one.
  void operator()(Step& step);

 private:
  void update_block(Step& step, int response);

  const Model& model_;
  MeanSystem& system_;
  PriorBlocks blocks_;
  RankTest rank_;
  double log_likelihood_ = 0;
};

}  // namespace mvrm::detail::paper
