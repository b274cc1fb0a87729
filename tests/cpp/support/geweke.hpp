#pragma once

#include <functional>
#include <string>
#include <vector>

#include "model/step.hpp"
#include "support/features.hpp"
#include "support/internals.hpp"

namespace mvrm::test {

// Geweke's (2004) test. Alternating a sampler's sweeps with fresh responses from the likelihood leaves the
// joint distribution of parameters and responses invariant only if the sampler is exact.
//
// Many short chains each start from an exact draw of that distribution. Their averages are then independent
// and unbiased however slowly the sampler mixes, so the standard errors need no spectral estimate.
class Geweke {
 public:
  // A kernel of the test's own, run after the sampler's sweeps.
  using Extra = std::function<void(Draw& draw, const Dense& y, Chance& chance)>;

  struct Result {
    double worst = 0;  // the largest discrepancy, in standard errors
    std::string function;
    detail::Ledger ledger{};
  };

  // `length` 1 is 20,000 sets of responses.
  Geweke(const Scenario& scenario, double length);

  Result run(Sampler sampler, const Extra& extra = nullptr);

  [[nodiscard]] int functions() const { return features_.size(); }
  [[nodiscard]] int cycles() const { return chains_ * steps_; }

 private:
  void cycle(Sampler sampler, detail::Archive* tuning, detail::Archive* learnt, detail::Step& step);
  detail::Archive tune(Sampler sampler, detail::Step& step);

  const Scenario& scenario_;
  int chains_;
  int steps_;
  Chance chance_;
  Features features_;
  Instance instance_;
  std::vector<Average> expected_;
};

}  // namespace mvrm::test
