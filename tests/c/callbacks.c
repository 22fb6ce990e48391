/* Callbacks that fail, return NaN, are not adjoint, or call back into the library. */
#include <math.h>
#include <string.h>

#include "support/calls.h"
#include "support/verify.h"

static Kind kind;
static bool is_complex;
static const char *method, *culprit;
static int64_t calls, fatal_call;
static double poison;

static Problem *small_problem(void) { return problem_new(kind, is_complex, 6, 5, 60); }

/* A finite `poison` stands for a nonzero return value. */
static int32_t fail_once(const char *callback, double *out, int64_t length) {
  if (++calls != fatal_call) return 0;
  culprit = callback;
  if (isfinite(poison)) return -7;
  out[length - 1] = poison;
  return 0;
}

/* Each of the first calls, in which the set-up lies, then ever sparser ones, and the last. */
static int64_t next_fatal_call(int64_t call, int64_t total) {
  int64_t next = call + 1 + call / 10;
  return call < total && next > total ? total : next;
}

static void a_failure_at_any_call_ends_the_solve(void) {
  Problem *problem = small_problem();
  problem->after_product = fail_once;
  rcadmm_operator *op = operator_of(problem);
  rcadmm_solver *solver = solver_with("rank=2 max_iter=15 method=%s", method);
  rcadmm_solution *before, *after;
  OK(problem_solve(problem, solver, op, &before));

  const double poisons[] = {0, NAN, INFINITY};
  const int64_t total = calls;
  for (fatal_call = 1; fatal_call <= total; fatal_call = next_fatal_call(fatal_call, total)) {
    note("call %d of %d", (int)fatal_call, (int)total);
    calls = 0;
    poison = poisons[fatal_call % LENGTH(poisons)];
    NOT_MADE(after, problem_solve(problem, solver, op, &after), CALLBACK,
             isfinite(poison) ? "-7" : "NaN or Inf");
    CHECK(strstr(rcadmm_last_error(), culprit));
    CHECK(calls == fatal_call);
  }

  fatal_call = 0;
  OK(problem_solve(problem, solver, op, &after));
  CHECK(same_bits(before, after));
  rcadmm_solution_free(after);
  rcadmm_solution_free(before);
  rcadmm_solver_free(solver);
  rcadmm_operator_free(op);
}

static enum { DOUBLED, REVERSED, ZEROED, CONJUGATED } mistake;

static int32_t make_mistake(const char *callback, double *out, int64_t length) {
  if (strcmp(callback, culprit) != 0) return 0;
  for (int64_t k = 0; k < length; k++) {
    double value = out[k];
    if (mistake == DOUBLED) out[k] = 2 * value;
    if (mistake == ZEROED) out[k] = 0;
    if (mistake == CONJUGATED && k % 2) out[k] = -value;
    if (mistake == REVERSED && k < length / 2) {
      out[k] = out[length - 1 - k];
      out[length - 1 - k] = value;
    }
  }
  return 0;
}

static void a_wrong_adjoint_is_refused(void) {
  Problem *problem = small_problem();
  problem->after_product = make_mistake;
  rcadmm_operator *op = operator_of(problem);
  rcadmm_solver *solver = solver_with("rank=2");
  rcadmm_solution *solution;
  const char *const culprits[] = {"forward", kind == CALLBACK ? "adjoint" : "times",
                                  kind == CALLBACK ? "adjoint" : "adjoint_times"};
  for (int k = 0; k < LENGTH(culprits); k++) {
    culprit = culprits[k];
    for (mistake = DOUBLED; mistake <= (is_complex ? CONJUGATED : ZEROED); mistake++) {
      note("mistake %d in %s", (int)mistake, culprit);
      NOT_MADE(solution, problem_solve(problem, solver, op, &solution), CALLBACK,
               "not the adjoint");
    }
  }
  rcadmm_solver_free(solver);
  rcadmm_operator_free(op);
}

static int32_t failing_sum(double *values, int64_t count, void *user) {
  return ++calls == fatal_call || sum_alone(values, count, user);
}

static void a_failed_all_reduce_is_the_last(void) {
  Problem *problem = problem_new(SHARD, false, 12, 10, 100);
  rcadmm_operator *op = operator_of(problem);
  rcadmm_solver *solver = solver_with("max_iter=40");
  rcadmm_solution *solution;
  OK(rcadmm_solver_set_group(solver, 0, 1, failing_sum, NULL));
  rcadmm_solution_free(solved(problem, solver));
  const int64_t total = calls;
  for (fatal_call = 1; fatal_call <= total; fatal_call = next_fatal_call(fatal_call, total)) {
    note("call %d of %d", (int)fatal_call, (int)total);
    calls = 0;
    NOT_MADE(solution, problem_solve(problem, solver, op, &solution), GROUP, "all-reduce");
    CHECK(calls == fatal_call);
  }
  rcadmm_solver_free(solver);
  rcadmm_operator_free(op);
}

typedef struct {
  Problem *problem;
  rcadmm_solver *solver;
  rcadmm_operator *op;
  rcadmm_solution *inner, *kept;
} Handles;

/* Solves again with the handles of the running solve, and then frees them. */
static int32_t meddle(const rcadmm_solution *current, void *user) {
  Handles *handles = user;
  if (int_of(current, "iterations") != 2) return 0;
  OK(rcadmm_solution_copy(current, &handles->kept));
  OK(rcadmm_solver_set_callback(handles->solver, NULL, NULL));
  OK(problem_solve(handles->problem, handles->solver, handles->op, &handles->inner));
  REFUSED(rcadmm_solver_set_int(handles->solver, "rank", -1), INVALID_ARGUMENT, "`rank`");
  OK(rcadmm_solver_set_int(handles->solver, "max_iter", 1));
  rcadmm_solver_free(handles->solver);
  rcadmm_operator_free(handles->op);
  return 0;
}

static void a_callback_may_use_and_free_the_handles(void) {
  Problem *problem = small_problem();
  rcadmm_solver *solver = solver_with("rank=2 max_iter=10 method=admm");
  rcadmm_solution *undisturbed = solved(problem, solver), *outer;
  Handles handles = {problem, solver, operator_of(problem), NULL, NULL};
  OK(rcadmm_solver_set_callback(solver, meddle, &handles));
  OK(problem_solve(problem, solver, handles.op, &outer));

  CHECK(same_bits(outer, undisturbed) && same_bits(handles.inner, undisturbed));
  CHECK(int_of(handles.kept, "iterations") == 2);
  verify_fit(handles.kept, problem, NULL);
  rcadmm_solution_free(handles.kept);
  rcadmm_solution_free(handles.inner);
  rcadmm_solution_free(outer);
  rcadmm_solution_free(undisturbed);
}

static void count_line(const char *line, void *user) {
  CHECK(!strchr(line, '\n'));
  ++*(int *)user;
}

static void the_log_goes_to_its_callback_and_only_if_asked(void) {
  Problem *problem = problem_new(ENTRIES, false, 6, 5, 60);
  for (int verbose = 0; verbose <= 1; verbose++) {
    int lines = 0;
    rcadmm_solver *solver = solver_with("verbose=%d", verbose);
    OK(rcadmm_solver_set_log(solver, count_line, &lines));
    rcadmm_solution_free(solved(problem, solver));
    CHECK((lines > 0) == verbose);
    rcadmm_solver_free(solver);
  }
}

int main(void) {
  for (int variant = 0; variant < 4; variant++) {
    kind = variant < 2 ? CALLBACK : FACTOR_CALLBACK;
    is_complex = variant % 2;
    const char *field = is_complex ? "complex" : "real";
    for (int k = 0; k < METHOD_COUNT; k++) {
      method = METHODS[k];
      run_case(a_failure_at_any_call_ends_the_solve, "failing %s %s, %s", field, KIND_NAMES[kind],
               method);
    }
    run_case(a_wrong_adjoint_is_refused, "wrong %s %s", field, KIND_NAMES[kind]);
  }
  is_complex = false;
  for (kind = 0; kind < KIND_COUNT; kind++) {
    run_case(a_callback_may_use_and_free_the_handles, "meddling with %s", KIND_NAMES[kind]);
  }
  RUN(a_failed_all_reduce_is_the_last);
  RUN(the_log_goes_to_its_callback_and_only_if_asked);
  return summary();
}
