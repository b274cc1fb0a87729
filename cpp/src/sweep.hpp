#pragma once

#include <memory>

#include "model/step.hpp"
#include "mvrm/chain.hpp"

namespace mvrm::detail {

// One pass of a sampler over the whole state. It owns its kernels, their tuning and their workspace.
class Sweep {
 public:
  Sweep() = default;
  Sweep(const Sweep&) = delete;  // kernels refer to each other
  Sweep& operator=(const Sweep&) = delete;
  virtual ~Sweep() = default;

  virtual void run(Step& step) = 0;

  // Saves or restores the tuning.
  virtual void transfer(Archive& archive) = 0;
};

std::unique_ptr<Sweep> make_fast_sweep(const Model& model);
std::unique_ptr<Sweep> make_paper_sweep(const Model& model);

}  // namespace mvrm::detail
