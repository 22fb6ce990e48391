#include "calls.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MARKER "987654321"

void require_ok(rcadmm_status status, const char *file, int line) {
  if (status == RCADMM_OK) return;
  report_failure(file, line, "status %d: %s", status, rcadmm_last_error());
  end_case();
}

void check_refusal(rcadmm_status status, rcadmm_status expected, const char *words,
                   const char *file, int line) {
  if (status == expected && has_new_error() && strstr(rcadmm_last_error(), words)) return;
  report_failure(file, line, "expected status %d with \"%s\", but got %d: %s", expected, words,
                 status, has_new_error() ? rcadmm_last_error() : "no message");
}

void forget_error(void) { rcadmm_option_info(atoi(MARKER), NULL, NULL, NULL); }

bool has_new_error(void) {
  return *rcadmm_last_error() && !strstr(rcadmm_last_error(), "`index` is " MARKER);
}

void *not_a_handle(void) {
  static double somewhere;
  return &somewhere;
}

rcadmm_solver *solver_with(const char *options, ...) {
  char text[200], key[40], value[40], *end;
  va_list arguments;
  va_start(arguments, options);
  vsnprintf(text, sizeof text, options, arguments);
  va_end(arguments);

  rcadmm_solver *solver;
  OK(rcadmm_solver_new(&solver));
  int used;
  for (char *rest = text; sscanf(rest, " %39[^=]=%39s%n", key, value, &used) == 2; rest += used) {
    double number = strtod(value, &end);
    OK(*end ? rcadmm_solver_set_text(solver, key, value)
            : rcadmm_solver_set_real(solver, key, number));
  }
  return solver;
}

rcadmm_operator *operator_of(const Problem *problem) {
  rcadmm_operator *op;
  OK(problem_operator(problem, &op));
  return op;
}

rcadmm_solution *solved(const Problem *problem, const rcadmm_solver *solver) {
  rcadmm_operator *op = operator_of(problem);
  rcadmm_solution *solution;
  OK(problem_solve(problem, solver, op, &solution));
  rcadmm_operator_free(op);
  return solution;
}

int32_t sum_alone(double *values, int64_t count, void *user) {
  (void)user;
  CHECK(values && count > 0);
  return 0;
}

int64_t int_of(const rcadmm_solution *solution, const char *key) {
  int64_t value;
  OK(rcadmm_solution_get_int(solution, key, &value));
  return value;
}

double real_of(const rcadmm_solution *solution, const char *key) {
  double value;
  OK(rcadmm_solution_get_real(solution, key, &value));
  return value;
}

const char *text_of(const rcadmm_solution *solution, const char *key) {
  const char *value;
  OK(rcadmm_solution_get_text(solution, key, &value));
  return value;
}

bool says(const rcadmm_solution *solution, const char *key, const char *text) {
  return strcmp(text_of(solution, key), text) == 0;
}
