// The C callbacks of a solver.

#ifndef RCADMM_SOLVER_CALLBACKS_HPP
#define RCADMM_SOLVER_CALLBACKS_HPP

#include "solution.hpp"

namespace rcadmm::detail {

using IterationFunction = std::function<bool(const Solution &)>;
using LogFunction = std::function<void(const std::string &)>;
using AllreduceFunction = std::function<void(View<double>)>;

// A solve holds a copy, so that a callback may replace itself.
struct SolverCallbacks {
  std::shared_ptr<IterationFunction> iteration;
  std::shared_ptr<LogFunction> log;
  std::shared_ptr<AllreduceFunction> allreduce;

  // `user` is NULL if there is only a log, which has no other way to stop the solve when it throws.
  static int32_t call_iteration(const rcadmm_solution *current, void *user) {
    bool stop = false;
    const int32_t failed = Call::proceed([&] {
      if (!user) return;
      rcadmm_solution *copy = nullptr;
      check(rcadmm_solution_copy(current, &copy));
      stop = (*static_cast<IterationFunction *>(user))(Solution(copy));
    });
    return failed || stop;
  }

  static void call_log(const char *line, void *user) {
    Call::proceed([&] { (*static_cast<LogFunction *>(user))(line); });
  }

  // It runs after another callback has thrown, since the other processes are waiting for it.
  static int32_t call_allreduce(double *values, Index count, void *user) {
    return Call::contain([&] { (*static_cast<AllreduceFunction *>(user))({values, count}); });
  }
};

// NULL for an empty function.
template <class F>
std::shared_ptr<F> share(F function) {
  return function ? std::make_shared<F>(std::move(function)) : nullptr;
}

}  // namespace rcadmm::detail

#endif
