// Input at the edge of what the checks allow. A chain may be useless there, but it ends, its draws are
// finite, and it can be saved and restored.

#include "support/draws.hpp"
#include "support/harness.hpp"
#include "support/joint.hpp"

namespace mvrm::test {
namespace {

struct Extreme {
  Extreme()
      : design(scenario("cautious_tuning")), y(Chance("extreme").normals(design.rows, design.responses)) {
    design.priors = {};
    design.priors.correlation.structure = Structure::grouped_variables;
  }

  Scenario design;
  Dense y;
  bool standardize = false;
};

void check_survives(const std::string& name, const std::function<void(Extreme&)>& alter) {
  Extreme extreme;
  alter(extreme);
  Data data = extreme.design.data(extreme.y);
  data.standardize = extreme.standardize;
  const Problem problem(data, extreme.design.priors);
  for (const Sampler sampler : kSamplers) {
    const Context context(text(name, ", ", name_of(sampler)));
    Chain chain(problem, {sampler, 40, seed()});
    bool finite = true;
    chain.advance(70, 1, [&](std::int64_t /*number*/, const Draw& draw) {
      for (const double value : flattened(draw)) finite = finite && std::isfinite(value);
    });
    CHECK(finite);
    try {
      CHECK(Chain::restore(problem, chain.save()).sweeps() == 70);
    } catch (const StateError& error) {
      fail(__FILE__, __LINE__, error.what());
    }
  }
}

void check_prior_survives(const std::string& name, const std::function<void(Priors&, double)>& alter) {
  for (const double value : {1e-100, 1e-12, 1e12, 1e100}) {
    check_survives(text(name, " = ", value), [&](Extreme& extreme) { alter(extreme.design.priors, value); });
  }
}

TEST(extremes, priors_of_the_mean) {
  check_prior_survives("c_beta shape", [](Priors& p, double v) { p.c_beta = InverseGamma{v, 1}; });
  check_prior_survives("c_beta scale", [](Priors& p, double v) { p.c_beta = InverseGamma{1, v}; });
  check_prior_survives("inclusion a", [](Priors& p, double v) { p.mean_inclusion = {{Beta{v, 1}}}; });
  check_prior_survives("inclusion a and b", [](Priors& p, double v) { p.mean_inclusion = {{Beta{v, v}}}; });
}

TEST(extremes, the_papers_c_beta_keeps_moving_when_nothing_predicts) {
  Chance chance("pure noise");
  const Dense y = chance.normals(40, 1);
  const Dense x = chance.normals(40, 3);
  const Problem problem({y, {}, {x, {}, {}}, {}});
  for (int index = 0; index < 20; ++index) {
    Chain chain(problem, {Sampler::paper, 2000, seed(), index});
    chain.advance(3000, 1, nullptr);
    for (const KernelReport& report : chain.kernels())
      CHECK(report.kernel != "c_beta" || report.accepted > 0);
  }
}

TEST(extremes, priors_of_the_variances) {
  check_prior_survives("sigma half-normal", [](Priors& p, double v) { p.sigma = {HalfNormal{v}}; });
  check_prior_survives("sigma shape", [](Priors& p, double v) { p.sigma = {InverseGamma{v, 1}}; });
  check_prior_survives("sigma scale", [](Priors& p, double v) { p.sigma = {InverseGamma{1, v}}; });
  check_prior_survives("c_alpha half-normal", [](Priors& p, double v) { p.c_alpha = {HalfNormal{v}}; });
  check_prior_survives("c_alpha shape", [](Priors& p, double v) { p.c_alpha = {InverseGamma{v, 1}}; });
  check_prior_survives("c_alpha scale", [](Priors& p, double v) { p.c_alpha = {InverseGamma{1, v}}; });
  check_prior_survives("inclusion b", [](Priors& p, double v) { p.variance_inclusion = {{Beta{1, v}}}; });
}

TEST(extremes, an_inverse_gamma_far_above_the_variance_of_the_data) {
  Extreme extreme;
  extreme.y *= 1e-9;
  extreme.design.priors.sigma = {InverseGamma{1, 1}};
  const Problem problem(extreme.design.data(extreme.y), extreme.design.priors);
  for (int index = 0; index < 30; ++index) {
    Chain chain(problem, {Sampler::fast, 40, seed(), index});
    chain.advance(50, 1, nullptr);
    for (const double variance : chain.draw().sigma2) CHECK_NEAR(std::log10(variance), 0, 6);
  }
}

TEST(extremes, priors_of_the_correlations) {
  check_prior_survives("tau", [](Priors& p, double v) { p.correlation.tau = v; });
  check_prior_survives("mu_R mean", [](Priors& p, double v) { p.mu_R.mean = -v; });
  check_prior_survives("mu_R sd", [](Priors& p, double v) { p.mu_R.sd = v; });
  check_prior_survives("sigma_R half-normal", [](Priors& p, double v) { p.sigma_R = HalfNormal{v}; });
  check_prior_survives("sigma_R shape", [](Priors& p, double v) { p.sigma_R = InverseGamma{v, 1}; });
  check_prior_survives("concentration shape", [](Priors& p, double v) { p.concentration.shape = v; });
  check_prior_survives("concentration rate", [](Priors& p, double v) { p.concentration.rate = v; });
  for (const int sticks : {1, 100}) {
    check_survives(text(sticks, " sticks"), [=](Extreme& e) { e.design.priors.correlation.sticks = sticks; });
  }
}

TEST(extremes, data) {
  for (const bool standardize : {false, true}) {
    const auto survives = [=](const char* name, const std::function<void(Extreme&)>& alter) {
      check_survives(text(name, standardize ? ", standardised" : ""), [&](Extreme& extreme) {
        extreme.standardize = standardize;
        alter(extreme);
      });
    };
    survives("huge responses", [](Extreme& e) { e.y *= 1e90; });
    survives("tiny responses", [](Extreme& e) { e.y *= 1e-90; });
    survives("a large offset", [](Extreme& e) { e.y += Dense::Constant(e.y.rows(), e.y.cols(), 1e9); });
    survives("huge variance columns", [](Extreme& e) { e.design.variance.values *= 1e90; });
    survives("an outlier", [](Extreme& e) { e.y(2, 1) = 1e5; });
    survives("nearly equal responses", [](Extreme& e) { e.y.col(1) = e.y.col(0) + 1e-3 * e.y.col(1); });
    survives("a response seen twice", [](Extreme& e) {
      for (int i = 2; i < e.y.rows(); ++i) e.y(i, 3) = std::nan("");
    });
    survives("more responses than rows", [](Extreme& e) { e.y = Chance("wide").normals(e.design.rows, 9); });
  }
}

}  // namespace
}  // namespace mvrm::test
