// Statuses become exceptions, and a callback's exception is carried around the library.

#ifndef RCADMM_ERROR_HPP
#define RCADMM_ERROR_HPP

#include <exception>
#include <stdexcept>
#include <string>
#include <utility>

#include "../rcadmm.h"

namespace rcadmm {

/// A failure. what() names the cause.
class Error : public std::runtime_error {
 public:
  Error(rcadmm_status code, const std::string &message) : runtime_error(message), code_(code) {}

  /// One of the RCADMM_ERROR_ codes.
  rcadmm_status code() const noexcept { return code_; }

 private:
  rcadmm_status code_;
};

/// Throws the Error for the status of a C function, unless it is RCADMM_OK.
inline void check(rcadmm_status status) {
  if (status != RCADMM_OK) throw Error(status, rcadmm_last_error());
}

namespace detail {

inline const char *c_text(const char *name, const std::string &text) {
  if (text.find('\0') != std::string::npos) {
    throw Error(RCADMM_ERROR_INVALID_ARGUMENT, std::string("`") + name + "` holds a NUL character");
  }
  return text.c_str();
}

// One call into the library that may call back. Callbacks run on the calling thread, so a chain
// for each thread keeps apart both nested solves and threads that share a solver or an operator.
class Call {
 public:
  Call() noexcept : outer_(std::exchange(innermost(), this)) {}
  ~Call() { innermost() = outer_; }
  Call(const Call &) = delete;
  Call &operator=(const Call &) = delete;

  // A callback's exception comes before the status, since it is the cause.
  void finish(rcadmm_status status) const {
    if (thrown_) std::rethrow_exception(thrown_);
    check(status);
  }

  // Runs a callback. If it throws, keeps the call's first exception and returns nonzero.
  template <class F>
  static int32_t contain(F &&callback) noexcept {
    try {
      callback();
      return 0;
    } catch (...) {
      if (innermost() && !innermost()->thrown_) innermost()->thrown_ = std::current_exception();
      return 1;
    }
  }

  // Like contain, but once any callback has thrown it only returns nonzero.
  template <class F>
  static int32_t proceed(F &&callback) noexcept {
    return innermost() && innermost()->thrown_ ? 1 : contain(callback);
  }

 private:
  static Call *&innermost() noexcept {
    static thread_local Call *call = nullptr;
    return call;
  }

  Call *outer_;
  std::exception_ptr thrown_;
};

}  // namespace detail
}  // namespace rcadmm

#endif
