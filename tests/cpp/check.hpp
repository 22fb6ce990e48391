// A small harness. TEST(name) { ... } registers a test, and the first CHECK to fail ends it.

#ifndef RCADMM_TESTS_CHECK_HPP
#define RCADMM_TESTS_CHECK_HPP

#include <rcadmm.hpp>

struct Test {
  const char *name;
  void (*run)();
};

// Not std::exceptions, so that no test catches one by mistake.
struct Failure {
  std::string message;
};
struct Skip {
  std::string reason;
};

inline std::vector<Test> tests;
// From the command line: a folder to write in, which has the README's program, and the C demo.
inline std::string build_folder, demo_program;

#define TEST(name)                                                             \
  static void name();                                                          \
  static const bool name##_is_listed = (tests.push_back({#name, name}), true); \
  static void name()

#define WHERE (std::string(__FILE__) + ":" + std::to_string(__LINE__) + ": ")

#define CHECK(...) ((__VA_ARGS__) ? void() : throw Failure{WHERE + #__VA_ARGS__})

// The expression throws an rcadmm::Error with this RCADMM_ERROR_ code, and `text` in its message.
#define CHECK_REFUSED(code, text, ...) \
  check_refused(WHERE, RCADMM_ERROR_##code, text, [&] { static_cast<void>(__VA_ARGS__); })

template <class F>
void check_refused(const std::string &where, rcadmm_status code, const char *text, F action) {
  try {
    action();
  } catch (const rcadmm::Error &error) {
    const std::string message = error.what();
    if (error.code() == code && message.find(text) != std::string::npos) return;
    throw Failure{where + "refused with code " + std::to_string(error.code()) + ": " + message};
  }
  throw Failure{where + "was not refused"};
}

#endif
