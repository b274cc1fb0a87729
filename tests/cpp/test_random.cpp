#include <map>
#include <set>

#include "numerics/random.hpp"
#include "numerics/slice.hpp"
#include "numerics/special.hpp"
#include "support/dense.hpp"
#include "support/harness.hpp"

namespace mvrm::test {
namespace {

using detail::Random;

// The mean of a bounded function of independent draws.
void check_mean(double expected, const std::function<double()>& draw, int draws = 100000) {
  Average average;
  for (int i = 0; i < draws; ++i) average.add(draw());
  CHECK_NEAR(average.mean(), expected, kAllowedErrors * average.error());
}

double normal_below(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

TEST(random, uniform_and_exponential) {
  Random random(seed(), 0);
  for (const double level : {0.02, 0.3, 0.5, 0.98}) {
    check_mean(level, [&] { return random.uniform() < level; });
    check_mean(level, [&] { return random.exponential() > -std::log(level); });
  }
  check_mean(0.25, [&] { return random.uniform() * random.uniform(); });
  check_mean(0.5, [&] { return random.coin(); });
  for (int value = 0; value < 3; ++value) check_mean(1.0 / 3, [&] { return random.below(3) == value; });
}

TEST(random, normal) {
  Random random(seed(), 1);
  for (const double x : {-3.0, -2.0, -1.0, -0.3, 0.0, 0.5, 1.5, 2.5}) {
    check_mean(normal_below(x), [&] { return random.normal() < x; }, 500000);
  }
}

TEST(random, gamma_has_the_right_laplace_transform) {
  Random random(seed(), 2);
  for (const double shape : {0.01, 0.4, 1.0, 2.5, 40.0}) {
    const Context context(text("shape ", shape));
    for (const double t : {0.3 / shape, 1 / shape, 4 / shape}) {
      check_mean(std::pow(1 + t, -shape), [&] { return std::exp(-t * random.gamma(shape)); });
    }
  }
  check_mean(normal_below(1), [&] { return random.gamma(1e10) < 1e10 + 1e5; });
}

TEST(random, accept_is_the_metropolis_test) {
  Random random(seed(), 3);
  for (const double x : {-4.0, -1.5, -0.7, -0.05}) check_mean(std::exp(x), [&] { return random.accept(x); });
  for (const double x : {0.0, 3.0}) check_mean(1, [&] { return random.accept(x); });
  for (const double x : {detail::kImpossible, std::nan("")}) check_mean(0, [&] { return random.accept(x); });
}

TEST(random, pick_follows_the_weights) {
  Random random(seed(), 4);
  const std::array weights{0.0, 3.0, 0.5, 0.0, 1.5, 0.0};
  for (int i = 0; i < std::ssize(weights); ++i) {
    check_mean(weights[i] / 5, [&] { return random.pick(weights, 5) == i; });
  }
  check_mean(1, [&] { return weights[random.pick(weights, 6)] > 0; });  // a total that rounding has raised
}

TEST(random, shuffle_makes_every_order_equally_often) {
  Random random(seed(), 5);
  std::array wanted{0, 1, 2};
  do {
    check_mean(1.0 / 6, [&] {
      std::array items{0, 1, 2};
      random.shuffle(items);
      return items == wanted;
    });
  } while (std::ranges::next_permutation(wanted).found);
}

TEST(random, neighbouring_seeds_and_streams_are_unrelated) {
  std::set<std::uint64_t> firsts;
  for (int i = 0; i < 2500; ++i) firsts.insert(Random(seed() + i / 50, i % 50).bits());
  CHECK(firsts.size() == 2500);
  std::uint64_t i = 0;
  check_mean(0.25, [&] {
    i += 2;
    return Random(seed(), i).uniform() * Random(seed(), i + 1).uniform();
  });
  check_mean(0.25, [&] {
    i += 2;
    return Random(seed() + i, 0).uniform() * Random(seed() + i + 1, 0).uniform();
  });
}

TEST(random, a_slice_step_keeps_an_exact_draw_exact) {
  Random random(seed(), 6);
  const auto log_exponential = [](double x) { return x > 0 ? -x : detail::kImpossible; };
  for (const detail::Bracket bracket : {detail::Bracket{0.3, 4}, {1, 1}, {20, 32}}) {
    for (const double cut : {0.1, 1.0, 3.0}) {
      check_mean(std::exp(-cut), [&] {
        double x = random.exponential();
        return detail::slice_in_place(x, bracket, random, log_exponential) && x > cut;
      });
    }
  }
  double outside = -1;
  CHECK(!detail::slice_in_place(outside, {1}, random, log_exponential) && outside == -1);
}

}  // namespace
}  // namespace mvrm::test
