#pragma once

// A test harness small enough to need no download.
//
//   mvrm_tests_<set> [prefix of test names] [effort]
//
// MVRM_TEST_SEED changes the seed, and MVRM_TEST_EFFORT multiplies the length of the statistical tests.

#include <cmath>
#include <cstdint>
#include <functional>
#include <sstream>
#include <string>
#include <string_view>

namespace mvrm::test {

bool add_test(std::string name, std::function<void()> body);
void fail(const char* file, int line, const std::string& what);
void report(const std::string& line);

std::uint64_t seed();
double effort();

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

// Printed with any failure while it lives.
class Context {
 public:
  explicit Context(std::string note);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();
};

void check(bool passed, const char* file, int line, const char* expression);
void check_near(double found, double expected, double tolerance, const char* file, int line,
                const char* expression);

template <class Exception>
void check_throws(const std::function<void()>& call, std::string_view mention, const char* file, int line) {
  try {
    call();
    fail(file, line, text("nothing was thrown about '", mention, "'"));
  } catch (const Exception& error) {
    const bool mentioned = std::string_view(error.what()).find(mention) != std::string_view::npos;
    check(mentioned, file, line, text("'", error.what(), "' mentions '", mention, "'").c_str());
  }
}

}  // namespace mvrm::test

#define TEST(suite, name)                                                                     \
  void suite##_##name();                                                                      \
  const bool suite##_##name##_added = mvrm::test::add_test(#suite "." #name, suite##_##name); \
  void suite##_##name()

#define CHECK(...) mvrm::test::check(static_cast<bool>(__VA_ARGS__), __FILE__, __LINE__, #__VA_ARGS__)
#define CHECK_NEAR(found, expected, tolerance) \
  mvrm::test::check_near(found, expected, tolerance, __FILE__, __LINE__, #found)
#define CHECK_THROWS(Exception, mention, ...) \
  mvrm::test::check_throws<Exception>([&] { __VA_ARGS__; }, mention, __FILE__, __LINE__)
