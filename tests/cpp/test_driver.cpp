#include <atomic>
#include <thread>

#include "support/draws.hpp"
#include "support/harness.hpp"
#include "support/joint.hpp"

namespace mvrm::test {
namespace {

constexpr int kChains = 3;
using Numbers = std::vector<std::vector<double>>;  // by chain, draw after draw

Numbers numbers_of(const std::vector<std::vector<Draw>>& chains) {
  Numbers numbers(chains.size());
  for (std::size_t c = 0; c < chains.size(); ++c) {
    for (const Draw& draw : chains[c]) {
      for (const double value : flattened(draw)) numbers[c].push_back(value);
    }
  }
  return numbers;
}

RunOptions run_of(int draws, int thin, int threads) { return {draws, thin, threads, nullptr, nullptr}; }

std::vector<Chain> start_chains(const Problem& problem) {
  std::vector<Chain> chains;
  for (int c = 0; c < kChains; ++c) chains.emplace_back(problem, ChainOptions{Sampler::fast, 10, seed(), c});
  return chains;
}

TEST(driver, draws_do_not_depend_on_the_thread_count) {
  for (const char* name :
       {"missing_modelled", "ten_pairs_two_sticks", "tight_groups", "duplicated_columns"}) {
    const Problem problem = simulated_problem(scenario(name));
    for (const Sampler sampler : kSamplers) {
      const ChainOptions start{sampler, 20, seed()};
      const Numbers alone = numbers_of(sample(problem, kChains, start, run_of(30, 1, 1)));
      CHECK(!alone[0].empty() && alone[0] != alone[1] && alone[1] != alone[2]);
      for (const int threads : {0, 2, 3, 8}) {
        CHECK(numbers_of(sample(problem, kChains, start, run_of(30, 1, threads))) == alone);
      }
      CHECK(numbers_of(sample(problem, 1, {sampler, 20, seed(), 2}, run_of(30, 1, 1)))[0] == alone[2]);
      CHECK(numbers_of(sample(problem, 1, {sampler, 20, seed() + 1}, run_of(30, 1, 1)))[0] != alone[0]);
    }
  }
}

TEST(driver, thinning_keeps_every_nth_sweep_after_warm_up) {
  const Problem problem = simulated_problem(scenario("missing_constant"));
  const ChainOptions start{Sampler::fast, 7, seed()};
  const std::vector<Draw> kept = sample(problem, 1, start, run_of(5, 3, 1))[0];
  CHECK(kept.size() == 5);
  Chain chain(problem, start);
  for (int i = 0; i < 7; ++i) chain.step();
  CHECK(chain.kernels().empty());
  for (const Draw& draw : kept) {
    for (int i = 0; i < 3; ++i) chain.step();
    CHECK(flattened(chain.draw()) == flattened(draw));
  }
  CHECK(!chain.kernels().empty());
}

TEST(driver, a_cancelled_run_carries_on_as_if_uninterrupted) {
  const Problem problem = simulated_problem(scenario("missing_modelled"));
  std::vector<Chain> chains = start_chains(problem);
  std::vector<std::vector<Draw>> draws(kChains);
  std::atomic<bool> in_order = true;
  RunOptions options = run_of(40, 2, 2);
  options.on_draw = [&](int chain, std::int64_t number, const Draw& draw) {
    if (number != std::ssize(draws[chain])) in_order = false;
    draws[chain].push_back(draw);
  };
  const std::thread::id caller = std::this_thread::get_id();
  options.keep_going = [&](std::int64_t sweeps) {
    CHECK(std::this_thread::get_id() == caller);
    for (Chain& chain : chains) {
      CHECK(chain.sweeps() == sweeps);
      chain = Chain::restore(problem, chain.save());
    }
    return false;
  };
  int cancellations = 0;
  while (!run(chains, options)) ++cancellations;
  CHECK(cancellations > 0 && in_order);
  CHECK(numbers_of(draws) ==
        numbers_of(sample(problem, kChains, {Sampler::fast, 10, seed()}, run_of(40, 2, 1))));
}

TEST(driver, a_cancelled_sample_has_as_many_draws_from_every_chain) {
  RunOptions options = run_of(1'000'000'000, 1, 2);
  options.keep_going = [](std::int64_t sweeps) { return sweeps < 30; };
  const auto draws =
      sample(simulated_problem(scenario("tight_groups")), kChains, {Sampler::fast, 10, seed()}, options);
  CHECK(draws[0].size() >= 20 && draws[0].size() == draws[1].size() && draws[0].size() == draws[2].size());
}

TEST(driver, an_exception_in_a_callback_reaches_the_caller) {
  const Problem problem = simulated_problem(scenario("missing_constant"));
  for (int thrower = 0; thrower < kChains; ++thrower) {
    std::vector<Chain> chains = start_chains(problem);
    RunOptions options = run_of(50, 1, kChains);
    options.on_draw = [=](int chain, std::int64_t number, const Draw&) {
      if (chain == thrower && number == 5) throw std::runtime_error("disk full");
    };
    CHECK_THROWS(std::runtime_error, "disk full", run(chains, options));
    CHECK(run(chains, run_of(50, 1, 2)));
  }
}

}  // namespace
}  // namespace mvrm::test
