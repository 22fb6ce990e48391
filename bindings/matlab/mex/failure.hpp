// The errors that the gateway hands back for the .m side to raise.
#ifndef RCADMM_MEX_FAILURE_HPP
#define RCADMM_MEX_FAILURE_HPP

#include <mex.h>
#include <rcadmm.h>

#include <cstdio>
#include <string>

namespace gateway {

struct Failure {
  const char *identifier;
  std::string message;
};

// An error that a user's function raised. The host owns the array until the gateway returns.
struct UserError {
  mxArray *error;
};

// std::to_string would bring in a GNU unique symbol, and glibc never unloads a file that has one.
inline std::string decimal(long long value) {
  char digits[24];
  std::snprintf(digits, sizeof digits, "%lld", value);
  return digits;
}

inline Failure invalid(std::string message) {
  return {"rcadmm:invalidArgument", std::move(message)};
}

inline const char *identifier(rcadmm_status status) {
  switch (status) {
    case RCADMM_ERROR_NULL_POINTER:
    case RCADMM_ERROR_INVALID_ARGUMENT: return "rcadmm:invalidArgument";
    case RCADMM_ERROR_UNKNOWN_KEY: return "rcadmm:unknownKey";
    case RCADMM_ERROR_LENGTH: return "rcadmm:length";
    case RCADMM_ERROR_OUT_OF_MEMORY: return "rcadmm:outOfMemory";
    case RCADMM_ERROR_UNSUPPORTED: return "rcadmm:unsupported";
    case RCADMM_ERROR_CALLBACK: return "rcadmm:callback";
    case RCADMM_ERROR_NUMERICAL: return "rcadmm:numerical";
    case RCADMM_ERROR_IO: return "rcadmm:io";
    case RCADMM_ERROR_FORMAT: return "rcadmm:format";
    case RCADMM_ERROR_GROUP: return "rcadmm:group";
    default: return "rcadmm:internal";
  }
}

inline void check(rcadmm_status status) {
  if (status != RCADMM_OK) throw Failure{identifier(status), rcadmm_last_error()};
}

}  // namespace gateway

#endif
