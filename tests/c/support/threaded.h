/* A solve that is large enough for the library to start worker threads. */
#ifndef RCADMM_TESTS_THREADED_H
#define RCADMM_TESTS_THREADED_H

#include "calls.h"

static inline Problem *threaded_problem(void) {
  return problem_new(ENTRIES, false, 1000, 800, 300000);
}

static inline rcadmm_solver *threaded_solver(int threads) {
  return solver_with("rank=8 max_iter=8 threads=%d", threads);
}

#endif
