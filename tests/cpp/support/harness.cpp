#include "support/harness.hpp"

#include <cstdlib>
#include <ctime>
#include <iomanip>
#include <iostream>
#include <utility>
#include <vector>

namespace mvrm::test {
namespace {

constexpr int kMostPrintedFailures = 10;  // for each test

struct Harness {
  std::vector<std::pair<std::string, std::function<void()>>> tests;
  std::vector<std::string> context;
  std::int64_t checks = 0;
  std::int64_t failures = 0;
  double effort = 1;
};

Harness& harness() {
  static Harness instance;
  return instance;
}

const char* environment(const char* name, const char* otherwise) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : otherwise;
}

bool passes(const std::string& name, const std::function<void()>& body) {
  harness().checks = harness().failures = 0;
  const std::clock_t start = std::clock();
  try {
    body();
  } catch (const std::exception& error) {
    fail(name.c_str(), 0, text("threw ", error.what()));
  }
  if (harness().checks == 0) fail(name.c_str(), 0, "checked nothing");
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  report(text(harness().failures == 0 ? "ok     " : "FAILED ", name, " (", std::fixed, std::setprecision(2),
              seconds, " s)"));
  return harness().failures == 0;
}

}  // namespace

bool add_test(std::string name, std::function<void()> body) {
  harness().tests.emplace_back(std::move(name), std::move(body));
  return true;
}

void report(const std::string& line) { std::cout << line << std::endl; }

void fail(const char* file, int line, const std::string& what) {
  ++harness().checks;
  if (++harness().failures > kMostPrintedFailures) return;
  std::string message = text(file, ":", line, ": ", what);
  for (const std::string& note : harness().context) message += " [" + note + "]";
  report(message);
}

void check(bool passed, const char* file, int line, const char* expression) {
  ++harness().checks;
  if (!passed) fail(file, line, text(expression, " is false"));
}

void check_near(double found, double expected, double tolerance, const char* file, int line,
                const char* expression) {
  ++harness().checks;
  if (std::abs(found - expected) <= tolerance) return;
  fail(file, line,
       text(std::setprecision(12), expression, " is ", found, ", not ", expected, " +- ", tolerance));
}

std::uint64_t seed() { return std::stoull(environment("MVRM_TEST_SEED", "1")); }
double effort() { return harness().effort; }

Context::Context(std::string note) { harness().context.push_back(std::move(note)); }
Context::~Context() { harness().context.pop_back(); }

}  // namespace mvrm::test

int main(int count, char** arguments) {
  using namespace mvrm::test;
  const std::string_view prefix = count > 1 ? arguments[1] : "";
  harness().effort =
      std::stod(count > 2 ? arguments[2] : "1") * std::stod(environment("MVRM_TEST_EFFORT", "1"));
  int ran = 0;
  int passed = 0;
  for (const auto& [name, body] : harness().tests) {
    if (!name.starts_with(prefix)) continue;
    ++ran;
    passed += static_cast<int>(passes(name, body));
  }
  report(text(passed, " of ", ran, " tests passed with seed ", seed()));
  return ran > 0 && passed == ran ? EXIT_SUCCESS : EXIT_FAILURE;
}
