#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "mvrm/chain.hpp"

namespace mvrm {

struct RunOptions {
  std::int64_t draws = 2000;  ///< kept draws per chain, counted from the end of warm-up
  std::int64_t thin = 1;
  int threads = 0;  ///< 0: one per core. The draws do not depend on it.

  /// Gets each kept draw. Different chains call it at once from different threads; one chain, in order.
  std::function<void(int chain, std::int64_t number, const Draw&)> on_draw;

  /// Called about ten times a second on the calling thread, while all chains rest at `sweeps`, so it may
  /// inspect or save them. Returning false cancels the run.
  std::function<bool(std::int64_t sweeps)> keep_going;
};

/// Advances the chains, which share one warm-up length, to `warmup + draws * thin` sweeps. Returns false if
/// cancelled; a later call carries on as if nothing had happened. A callback's exception reaches the caller.
MVRM_API bool run(std::span<Chain> chains, const RunOptions& options);

/// Starts `chains` chains, numbered from `start.index`, and returns their draws: all, or those made before
/// `keep_going` cancelled.
MVRM_API std::vector<std::vector<Draw>> sample(const Problem& problem, int chains = 4,
                                               const ChainOptions& start = {},
                                               const RunOptions& options = {});

}  // namespace mvrm
