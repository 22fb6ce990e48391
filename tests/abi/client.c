/* A program of the first release, built against the frozen header and run with today's library.
 * It holds what no list can: the meaning of the arguments, and the texts that are values. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "frozen/rcadmm.h"

#define EXPECT(condition) tally(condition, #condition)
#define OK(call) EXPECT((call) == RCADMM_OK)

static int passed, failed;

static void tally(int holds, const char *condition) {
  if (!holds) printf("FAILED %s; the last error is: %s\n", condition, rcadmm_last_error());
  ++*(holds ? &passed : &failed);
}

static int near(const double *values, const double *expected, int count) {
  for (int k = 0; k < count; k++) {
    if (!(fabs(values[k] - expected[k]) < 1e-5)) return 0;
  }
  return 1;
}

static int says(const rcadmm_solution *solution, const char *key, const char *expected) {
  const char *text;
  return rcadmm_solution_get_text(solution, key, &text) == RCADMM_OK && !strcmp(text, expected);
}

static int32_t stop_at_once(const rcadmm_solution *current, void *user) {
  *(int *)user = says(current, "stop_reason", "running");
  return 1;
}

/* X is [1 2 3; 2 4 6], with its last cell missing. */
static const int64_t ROW[] = {1, 2, 1, 2, 1}, COL[] = {1, 1, 2, 2, 3};
static const double X[] = {1, 2, 2, 4, 3, 6};

static void completion(rcadmm_solver *solver, const rcadmm_operator *op) {
  double x[] = {1, 2, 2, 4, 3, NAN}, u[2] = {0}, s = 0, v[3] = {0}, corner = 0;
  OK(rcadmm_complete(solver, 2, 3, x, NULL));
  EXPECT(near(x, X, 6));

  rcadmm_solution *solution;
  OK(rcadmm_solve(solver, op, X, 5, &solution));
  OK(rcadmm_solution_factors(solution, u, 2, &s, 1, v, 3));
  EXPECT(fabs(s - sqrt(70)) < 1e-5 && fabs(u[1] * s * v[2] - 6) < 1e-5);
  OK(rcadmm_solution_predict(solution, 1, ROW + 1, COL + 4, 1, &corner));
  EXPECT(near(&corner, X + 5, 1));
  rcadmm_solution_free(solution);
}

static void texts(rcadmm_solver *solver, const rcadmm_operator *op) {
  const char *const choices[][2] = {{"svd", "dense"},      {"svd", "subspace"}, {"svd", "auto"},
                                    {"method", "auto"},    {"method", "admm"},
                                    {"method", "nn-admm"}, {"method", "niht"}};
  for (size_t k = 0; k < sizeof choices / sizeof *choices; k++) {
    OK(rcadmm_solver_set_text(solver, choices[k][0], choices[k][1]));
  }
  rcadmm_solution *solution;
  OK(rcadmm_solver_set_int(solver, "max_iter", 1));
  OK(rcadmm_solve(solver, op, X, 5, &solution));
  EXPECT(says(solution, "stop_reason", "max_iter") && says(solution, "phase", "niht"));
  rcadmm_solution_free(solution);

  int was_running = 0;
  OK(rcadmm_solver_set_callback(solver, stop_at_once, &was_running));
  OK(rcadmm_solve(solver, op, X, 5, &solution));
  EXPECT(was_running && says(solution, "stop_reason", "callback"));
  rcadmm_solution_free(solution);
}

/* Complex values are interleaved, and A_k and the right factor are conjugated. */
static void complex_conventions(void) {
  const double i[] = {0, 1}, one[] = {1, 0}, minus_i[] = {0, -1};
  double value[2] = {0};
  rcadmm_operator *op;
  OK(rcadmm_operator_dense_complex(1, 1, 1, i, &op));
  OK(rcadmm_operator_apply_complex(op, one, 1, value, 1));
  EXPECT(near(value, minus_i, 2));
  rcadmm_operator_free(op);

  rcadmm_solution *solution;
  OK(rcadmm_solution_from_factors_complex(1, 1, 1, one, i, &solution));
  OK(rcadmm_solution_dense_complex(solution, value, 1));
  EXPECT(near(value, minus_i, 2));
  rcadmm_solution_free(solution);
}

static void operator_keys(const rcadmm_operator *op) {
  const char *const keys[] = {"rows", "cols", "count", "complex"};
  const int64_t expected[] = {2, 3, 5, 0};
  for (int k = 0; k < 4; k++) {
    int64_t value;
    EXPECT(rcadmm_operator_get_int(op, keys[k], &value) == RCADMM_OK && value == expected[k]);
  }
}

int main(void) {
  rcadmm_solver *solver;
  rcadmm_operator *op;
  OK(rcadmm_solver_new(&solver));
  OK(rcadmm_solver_set_int(solver, "rank", 1));
  OK(rcadmm_operator_entries(2, 3, 5, ROW, COL, 1, &op));
  EXPECT(rcadmm_solver_new(NULL) == RCADMM_ERROR_NULL_POINTER);
  EXPECT(rcadmm_solver_set_int(solver, "rank", -1) == RCADMM_ERROR_INVALID_ARGUMENT);
  EXPECT(rcadmm_solver_set_int(solver, "?", 1) == RCADMM_ERROR_UNKNOWN_KEY);
  operator_keys(op);
  completion(solver, op);
  texts(solver, op);
  complex_conventions();
  rcadmm_operator_free(op);
  rcadmm_solver_free(solver);
  printf("%d passed, %d failed\n", passed, failed);
  return failed > 0;
}
