#include <limits>

#include "support/draws.hpp"
#include "support/harness.hpp"
#include "support/joint.hpp"

namespace mvrm::test {
namespace {

// A valid problem, to be spoilt.
struct Input {
  Input() : y(Chance("y").normals(12, 2)), x(Chance("x").normals(12, 3)), z(Chance("z").normals(12, 1)) {}

  [[nodiscard]] Problem problem() const {
    return Problem({y, {"height", "weight"}, {x, terms, {"age", "dose", "site"}}, {z, {}, {"batch"}}},
                   priors);
  }

  Dense y;
  Dense x;
  Dense z;
  std::vector<int> terms{0, 1, 1};
  Priors priors;
};

template <class Exception>
void check_refused(std::string_view mention, const std::function<void(Input&)>& spoil) {
  Input input;
  spoil(input);
  CHECK_THROWS(Exception, mention, static_cast<void>(input.problem()));
}

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

TEST(input, bad_data_is_named) {
  CHECK(Input().problem().rows() == 12 && Input().problem().responses() == 2);
  const auto refused = check_refused<DataError>;
  refused("'weight' is infinite", [](Input& in) { in.y(4, 1) = kInfinity; });
  refused("'dose' is missing in row 3", [](Input& in) { in.x(3, 1) = kNaN; });
  refused("'batch' is constant", [](Input& in) { in.z.setConstant(0.1); });
  refused("'height' is constant", [](Input& in) { in.y.col(0).setConstant(3); });
  refused("'height' has fewer than two", [](Input& in) { in.y.col(0).setConstant(kNaN); });
  refused("row 5 has no response", [](Input& in) { in.y(5, 0) = in.y(5, 1) = kNaN; });
  refused("'weight' copies response 'height'", [](Input& in) { in.y.col(1) = 3 * in.y.col(0); });
  refused("fitted exactly by mean column 'site'", [](Input& in) { in.y.col(0) = in.x.col(2); });
  refused("mean has 11 rows", [](Input& in) { in.x = Dense::Ones(11, 3); });
  refused("too few rows", [](Input& in) { in.y = Dense::Ones(2, 2); });
  refused("mean.names", [](Input& in) { in.x = Dense::Ones(12, 2); });
  refused("mean.terms", [](Input& in) { in.terms = {0, 2, 2}; });
  refused("mean.terms", [](Input& in) { in.terms = {0, 1}; });
  refused("'site' is always in", [](Input& in) {
    in.x.col(2) = in.x.col(0);
    in.priors.mean_inclusion = {{1.0}};
  });
  CHECK_THROWS(DataError, "rows", Problem{Data{}});
}

TEST(input, bad_priors_are_named) {
  const auto refused = check_refused<ArgumentError>;
  refused("shape of c_beta", [](Input& in) { in.priors.c_beta = InverseGamma{0, 1}; });
  refused("scale of sigma", [](Input& in) { in.priors.sigma = {HalfNormal{-1}}; });
  refused("sigma has 3 entries", [](Input& in) { in.priors.sigma.resize(3); });
  refused("c_alpha has 0 entries", [](Input& in) { in.priors.c_alpha.clear(); });
  refused("scale of sigma_R", [](Input& in) { in.priors.sigma_R = InverseGamma{1, kInfinity}; });
  refused("mean_inclusion", [](Input& in) { in.priors.mean_inclusion = {{1.5}}; });
  refused("mean_inclusion has 3", [](Input& in) { in.priors.mean_inclusion = {{0.5, 0.5, 0.5}}; });
  refused("b of variance_inclusion", [](Input& in) { in.priors.variance_inclusion = {{Beta{1, kNaN}}}; });
  refused("mean of mu_R", [](Input& in) { in.priors.mu_R.mean = kNaN; });
  refused("rate of concentration", [](Input& in) { in.priors.concentration.rate = 0; });
  refused("tau", [](Input& in) { in.priors.correlation.tau = 0; });
  refused("sticks", [](Input& in) { in.priors.correlation.sticks = -1; });
}

TEST(input, bad_options_are_named) {
  const Problem problem = Input().problem();
  CHECK_THROWS(ArgumentError, "warmup", Chain(problem, {Sampler::fast, -1}));
  CHECK_THROWS(ArgumentError, "index", Chain(problem, {Sampler::fast, 0, 0, -1}));
  CHECK_THROWS(ArgumentError, "sampler", Chain(problem, {static_cast<Sampler>(7)}));
  CHECK_THROWS(ArgumentError, "thin", Chain(problem).advance(5, 0, nullptr));
  CHECK_THROWS(ArgumentError, "chains", sample(problem, 0));
  CHECK_THROWS(ArgumentError, "draws", sample(problem, 1, {}, {-1, 1, 1, nullptr, nullptr}));
  CHECK_THROWS(ArgumentError, "draws", sample(problem, 1, {}, {1LL << 50, 1LL << 50, 1, nullptr, nullptr}));
  CHECK_THROWS(ArgumentError, "threads", sample(problem, 1, {}, {1, 1, -1, nullptr, nullptr}));
  std::vector<Chain> chains;
  CHECK_THROWS(ArgumentError, "empty", run(chains, {}));
  for (const int warmup : {5, 6}) chains.emplace_back(problem, ChainOptions{Sampler::fast, warmup});
  CHECK_THROWS(ArgumentError, "same warmup", run(chains, {}));
}

TEST(input, storage_order_does_not_matter) {
  const Input input;
  const auto by_rows = [](const Dense& matrix) {
    const Dense flipped = transposed(matrix);
    return Table<double>{matrix.rows(), matrix.cols(), {flipped.data(), flipped.data() + flipped.size()}};
  };
  const Table<double> y = by_rows(input.y);
  const Table<double> x = by_rows(input.x);
  const Table<double> z = by_rows(input.z);
  Chain first(input.problem());
  Chain second(Problem({y, {}, {x, input.terms, {}}, {z, {}, {}}}));
  first.advance(20, 1, nullptr);
  second.advance(20, 1, nullptr);
  CHECK(flattened(first.draw()) == flattened(second.draw()));
}

TEST(input, radial_basis_and_its_straight_continuation) {
  const Table<double> x{6, 1, {4, 1, 2, 2, 2, 9}};
  const RadialBasis basis(x, 5, false);
  CHECK(basis.knots() == std::vector<double>{1, 2, 4, 9});
  const Table<double> at{5, 1, {4, 9 - 1e-6, 9, 10, 12}};
  const Table<double> columns = basis(at);
  CHECK(columns.cols == 5 && columns(0, 0) == 4 && columns(0, 3) == 0);
  CHECK_NEAR(columns(0, 1), 9 * std::log(9), 1e-12);
  for (int c = 0; c < columns.cols; ++c) {
    const double slope = (columns(2, c) - columns(1, c)) / 1e-6;
    CHECK_NEAR(columns(3, c), columns(2, c) + slope, 1e-3);
    CHECK_NEAR(columns(4, c), columns(2, c) + 3 * slope, 1e-3);
  }
  const Table<double> gap{1, 1, {kNaN}};
  CHECK_THROWS(DataError, "not finite", static_cast<void>(basis(gap)));
  CHECK_THROWS(ArgumentError, "k must", RadialBasis(x, 1));
}

}  // namespace
}  // namespace mvrm::test
