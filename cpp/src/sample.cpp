#include "mvrm/sample.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <limits>
#include <thread>

#include "model/checks.hpp"

namespace mvrm {
namespace {

// Chains run in rounds of about this many seconds and all end a round at the same sweep, so a run that is
// stopped between rounds has as many draws from every chain, however few the threads.
constexpr double kRoundSeconds = 0.15;

std::int64_t last_sweep(std::span<const Chain> chains, const RunOptions& options) {
  detail::check_between("thin", options.thin, 1, detail::kMostSweeps);
  detail::check_between("draws", options.draws, 0, detail::kMostSweeps / options.thin);
  detail::check_between("threads", options.threads, 0, std::numeric_limits<int>::max());
  if (chains.empty()) throw ArgumentError("chains is empty");
  const std::int64_t warmup = chains[0].options().warmup;
  for (const Chain& chain : chains) {
    if (chain.options().warmup != warmup)
      throw ArgumentError("chains that run together need the same warmup");
  }
  return warmup + options.draws * options.thin;
}

void run_round(std::span<Chain> chains, const RunOptions& options, std::size_t threads, std::int64_t until) {
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    for (std::size_t c = next++; c < chains.size(); c = next++) {
      std::function<void(std::int64_t, const Draw&)> on_draw;
      if (options.on_draw) {
        on_draw = [&options, c](std::int64_t number, const Draw& draw) {
          options.on_draw(static_cast<int>(c), number, draw);
        };
      }
      chains[c].advance(until, options.thin, on_draw);
    }
  };
  // A future waits for its thread when destroyed, so an exception here leaves none running.
  std::vector<std::future<void>> helpers;
  for (std::size_t t = 1; t < threads; ++t) helpers.push_back(std::async(std::launch::async, work));
  work();
  for (auto& helper : helpers) helper.get();
}

}  // namespace

bool run(std::span<Chain> chains, const RunOptions& options) {
  const std::int64_t last = last_sweep(chains, options);
  const std::size_t wanted = options.threads > 0 ? options.threads : std::thread::hardware_concurrency();
  const std::size_t threads = std::min(wanted, chains.size());
  std::int64_t done = last;
  for (const Chain& chain : chains) done = std::min(done, chain.sweeps());

  double round = 1;  // sweeps
  while (done < last) {
    const auto start = std::chrono::steady_clock::now();
    done = std::min(last, done + static_cast<std::int64_t>(round));
    run_round(chains, options, threads, done);
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    round = std::max(1.0, round * std::min(8.0, kRoundSeconds / spent.count()));
    if (options.keep_going && !options.keep_going(done)) break;
  }
  return done == last;
}

std::vector<std::vector<Draw>> sample(const Problem& problem, int chains, const ChainOptions& start,
                                      const RunOptions& options) {
  detail::check_between("chains", chains, 1, std::int64_t{std::numeric_limits<int>::max()} - start.index);
  std::vector<Chain> started;
  started.reserve(chains);
  for (int c = 0; c < chains; ++c) {
    started.emplace_back(problem, ChainOptions{start.sampler, start.warmup, start.seed, start.index + c});
  }
  std::vector<std::vector<Draw>> draws(chains);
  RunOptions collecting = options;
  collecting.on_draw = [&](int chain, std::int64_t number, const Draw& draw) {
    draws[chain].push_back(draw);
    if (options.on_draw) options.on_draw(chain, number, draw);
  };
  run(started, collecting);
  return draws;
}

}  // namespace mvrm
