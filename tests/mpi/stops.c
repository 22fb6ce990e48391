/* A callback's stop or a time limit on one process stops all, at one iteration, in every phase. */
#include "compare.h"

/* Far longer than any of these solves, so that only the wait in the callback reaches it. */
#define TIME_LIMIT 2.0

static const char *const settings[] = {
    "", "method=admm", "method=niht", "offsets=1", "rank=0", "rank=5 restarts=1",
};

static int32_t stop_at(const rcadmm_solution *current, void *user) {
  return int_of(current, "iterations") == *(const int64_t *)user;
}

static int32_t wait_out_the_limit(const rcadmm_solution *current, void *user) {
  const double began = MPI_Wtime();
  while (stop_at(current, user) && MPI_Wtime() - began <= TIME_LIMIT) continue;
  return 0;
}

/* Frees the solver, and returns the number of iterations. */
static int64_t expect_stop(rcadmm_solver *solver, const problem *shard, const char *reason) {
  rcadmm_solution *solution;
  check(solve(solver, shard, &solution));
  EXPECT(all_agree(solution));
  if (reason) EXPECT(says(solution, "stop_reason", reason) && !int_of(solution, "converged"));
  const int64_t iterations = int_of(solution, "iterations");
  rcadmm_solution_free(solution);
  rcadmm_solver_free(solver);
  return iterations;
}

static void test_callback(const problem *shard, const char *options, bool stopper) {
  DESCRIBE("\"%s\" to its end", options);
  const int64_t last = expect_stop(group_solver(options), shard, NULL);
  for (int64_t at = 1; at <= last; at += 1 + at / 2) {
    DESCRIBE("\"%s\" stopped by the callback at %lld", options, (long long)at);
    rcadmm_solver *solver = group_solver(options);
    if (stopper) check(rcadmm_solver_set_callback(solver, stop_at, &at));
    EXPECT(expect_stop(solver, shard, "callback") == at);
  }
}

static void test_time_is_up_at_once(const problem *shard, const char *options, bool stopper) {
  DESCRIBE("\"%s\" out of time at once", options);
  rcadmm_solver *solver = group_solver(options);
  if (stopper) check(rcadmm_solver_set_real(solver, "time_limit", 1e-12));
  EXPECT(expect_stop(solver, shard, "time_limit") <= 1);
}

static void test_time_is_up_midway(const problem *shard) {
  DESCRIBE("out of time midway");
  int64_t at = 2;
  rcadmm_solver *solver = group_solver("offsets=1");
  if (is_last()) {
    check(rcadmm_solver_set_real(solver, "time_limit", TIME_LIMIT));
    check(rcadmm_solver_set_callback(solver, wait_out_the_limit, &at));
  }
  /* On a stalled machine the limit may come earlier, but never later. */
  EXPECT(expect_stop(solver, shard, "time_limit") <= at);
}

/* Collective calls are what a checkpoint makes. */
static int32_t compare_iterates(const rcadmm_solution *current, void *user) {
  *(bool *)user &= all_agree(current);
  return 0;
}

static void test_iterates_agree(const problem *shard, const char *options) {
  DESCRIBE("the iterates of \"%s\"", options);
  bool iterates_agree = true;
  rcadmm_solver *solver = group_solver(options);
  set_options(solver, "max_iter=30");
  check(rcadmm_solver_set_callback(solver, compare_iterates, &iterates_agree));
  expect_stop(solver, shard, NULL);
  EXPECT(iterates_agree);
}

int main(void) {
  begin_tests();
  problem whole = make_problem((recipe){50, 30, 0.6, NOISY});
  /* In the second, the process that stops the others has no rows. */
  problem uneven = cut_shard(&whole, UNEVEN), lopsided = cut_shard(&whole, FIRST_EMPTY);
  for (size_t k = 0; k < sizeof settings / sizeof *settings; k++) {
    test_callback(&uneven, settings[k], is_last());
    test_callback(&lopsided, settings[k], process == 0);
    test_time_is_up_at_once(&uneven, settings[k], is_last());
    test_time_is_up_at_once(&lopsided, settings[k], process == 0);
    test_iterates_agree(&lopsided, settings[k]);
  }
  test_time_is_up_midway(&uneven);
  free_problem(&lopsided);
  free_problem(&uneven);
  free_problem(&whole);
  return end_tests();
}
