// Owners of the library's handles. None outlives the gateway call that made it.
#ifndef RCADMM_MEX_HANDLE_HPP
#define RCADMM_MEX_HANDLE_HPP

#include <memory>

#include "failure.hpp"

namespace gateway {

struct Free {
  void operator()(rcadmm_matrix *matrix) const { rcadmm_matrix_free(matrix); }
  void operator()(rcadmm_operator *op) const { rcadmm_operator_free(op); }
  void operator()(rcadmm_solution *solution) const { rcadmm_solution_free(solution); }
  void operator()(rcadmm_solver *solver) const { rcadmm_solver_free(solver); }
};

template <class T>
using Handle = std::unique_ptr<T, Free>;

// Calls a function whose last argument receives a new handle.
template <class T, class Function, class... Arguments>
Handle<T> make(Function function, Arguments... arguments) {
  T *out = nullptr;
  check(function(arguments..., &out));
  return Handle<T>(out);
}

template <class T>
int64_t get_int(rcadmm_status (*getter)(const T *, const char *, int64_t *), const T *handle,
                const char *key) {
  int64_t value = 0;
  check(getter(handle, key, &value));
  return value;
}

}  // namespace gateway

#endif
