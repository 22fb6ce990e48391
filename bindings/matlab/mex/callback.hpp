// Calls the user's functions from inside the library, which nothing may unwind through.
#ifndef RCADMM_MEX_CALLBACK_HPP
#define RCADMM_MEX_CALLBACK_HPP

#include <exception>
#include <initializer_list>

#include "output.hpp"

namespace gateway {

// Holds the first error or Ctrl-C of a callback until the library has returned.
class Barrier {
 public:
  // Returns what a C callback should: nonzero if `body` threw.
  template <class Body>
  int32_t run(Body body) noexcept {
    try {
      body();
      return 0;
    } catch (...) {
      if (!held_) held_ = std::current_exception();
      return 1;
    }
  }

  bool has_failed() const { return held_ != nullptr; }

  // What was held is the cause of any status, so it comes first.
  void finish(rcadmm_status status) const {
    if (held_) std::rethrow_exception(held_);
    check(status);
  }

 private:
  std::exception_ptr held_;
};

// The result of the function in the field `name` of `owner`, as a full array of doubles.
Array call_user(const Input &owner, const char *name, std::initializer_list<mxArray *> arguments);

// Copies a function's result to the library's buffer, if it has that shape or is one column.
void copy_result(const Array &result, const char *name, Shape shape, bool complex, double *out);

// Lets the host notice Ctrl-C and show what has been printed.
void poll_host();

}  // namespace gateway

#endif
