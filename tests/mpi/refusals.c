/* What goes wrong on one process ends the solve on all, with a cause and without a deadlock. */
#include "compare.h"

static problem whole;

/* The arguments of one process's solve, for a test to spoil. */
typedef struct {
  rcadmm_solver *solver;
  rcadmm_operator *op;
  problem shard;
  rcadmm_solution *solution, **out;
} call;

static void prepare(call *c, const char *options) {
  const problem p = cut_shard(&whole, UNEVEN);
  *c = (call){.solver = group_solver(options), .shard = p, .out = &c->solution};
  check(rcadmm_operator_entries_shard(p.rows, p.cols, p.count, p.row, p.col, 0, &c->op));
}

static void release(call *c) {
  rcadmm_solution_free(c->solution);
  rcadmm_operator_free(c->op);
  rcadmm_solver_free(c->solver);
  free_problem(&c->shard);
}

/* Makes the call, and then a sound one, which shows that no exchange was left half done. */
static void expect_failure(call *c, rcadmm_status wanted, const char *cause) {
  const rcadmm_status status = solve_with(c->solver, c->op, &c->shard, c->out);
  if (!EXPECT(status == wanted && strstr(rcadmm_last_error(), cause))) succeeds(status);
  EXPECT(c->solution == NULL);
  release(c);

  prepare(c, "");
  check(solve(c->solver, &c->shard, c->out));
  EXPECT(is_near(c->solution, &c->shard, whole.truth, whole.rows, 1e-6));
  release(c);
}

static void remake_operator(call *c, int64_t rows, int64_t cols) {
  const problem *p = &c->shard;
  rcadmm_operator_free(c->op);
  /* A failure leaves NULL, which is what the process then passes. */
  rcadmm_operator_entries_shard(rows, cols, p->count, p->row, p->col, 0, &c->op);
}

static void set_start(call *c, int64_t rows, bool is_complex) {
  const int64_t cols = c->shard.cols;
  double *values = random_low_rank(2 * (rows + cols), 1, 1);
  rcadmm_solution *start;
  check(is_complex ? rcadmm_solution_from_factors_complex(rows, cols, 1, values, values, &start)
                   : rcadmm_solution_from_factors(rows, cols, 1, values, values, &start));
  check(rcadmm_solver_set_start(c->solver, start));
  rcadmm_solution_free(start);
  free(values);
}

static void nan_value(call *c) { c->shard.b[3] = NAN; }
static void infinite_value(call *c) { c->shard.b[0] = INFINITY; }
static void short_b(call *c) { c->shard.count--; }
static void no_output(call *c) { c->out = NULL; }
static void row_out_of_range(call *c) { remake_operator(c, c->shard.rows - 1, c->shard.cols); }
static void start_of_wrong_size(call *c) { set_start(c, c->shard.rows + 1, false); }
static void complex_start(call *c) { set_start(c, c->shard.rows, true); }

static void short_weights(call *c) {
  check(rcadmm_solver_set_weights(c->solver, c->shard.weights, c->shard.count - 1));
}

static void unsharded_operator(call *c) {
  const problem *p = &c->shard;
  rcadmm_operator_free(c->op);
  check(rcadmm_operator_entries(p->rows, p->cols, p->count, p->row, p->col, 0, &c->op));
}

static void dense_operator(call *c) {
  double *a = random_low_rank(c->shard.rows, c->shard.cols, 1);
  rcadmm_operator_free(c->op);
  c->shard.count = 1;
  check(rcadmm_operator_dense(c->shard.rows, c->shard.cols, 1, a, &c->op));
  free(a);
}

static void test_bad_input_on(int culprit) {
  static const struct {
    void (*spoil)(call *);
    rcadmm_status status;
    const char *cause;
  } faults[] = {
      {nan_value, RCADMM_ERROR_INVALID_ARGUMENT, "NaN"},
      {infinite_value, RCADMM_ERROR_INVALID_ARGUMENT, "finite"},
      {short_b, RCADMM_ERROR_LENGTH, "`b`"},
      {no_output, RCADMM_ERROR_NULL_POINTER, "`out`"},
      {row_out_of_range, RCADMM_ERROR_NULL_POINTER, "`op`"},
      {start_of_wrong_size, RCADMM_ERROR_INVALID_ARGUMENT, "the start is"},
      {complex_start, RCADMM_ERROR_UNSUPPORTED, "the start is complex"},
      {short_weights, RCADMM_ERROR_LENGTH, "`weights`"},
      {unsharded_operator, RCADMM_ERROR_UNSUPPORTED, "rcadmm_operator_entries_shard"},
      {dense_operator, RCADMM_ERROR_UNSUPPORTED, "only sampled entries"},
  };
  char blame[64];
  snprintf(blame, sizeof blame, "process %d of the group failed", culprit);
  for (size_t k = 0; k < sizeof faults / sizeof *faults; k++) {
    DESCRIBE("%s on process %d", faults[k].cause, culprit);
    call c;
    prepare(&c, "");
    if (process == culprit) {
      faults[k].spoil(&c);
      expect_failure(&c, faults[k].status, faults[k].cause);
    } else {
      expect_failure(&c, RCADMM_ERROR_GROUP, blame);
    }
  }
}

static void test_unsupported_options(void) {
  static const struct {
    const char *options;
    rcadmm_status status;
    const char *cause;
  } refusals[] = {
      {"psd=1", RCADMM_ERROR_UNSUPPORTED, "`psd` is not supported in a group"},
      {"trace=1", RCADMM_ERROR_UNSUPPORTED, "`trace` needs `psd`"},
      {"structure=hankel", RCADMM_ERROR_UNSUPPORTED, "`structure` is not supported in a group"},
      {"nonnegative=1", RCADMM_ERROR_UNSUPPORTED, "`nonnegative` is not supported in a group"},
      {"svd=dense", RCADMM_ERROR_UNSUPPORTED, "\"dense\" is not supported in a group"},
      {"offsets=1 method=admm", RCADMM_ERROR_UNSUPPORTED, "`offsets` need method"},
      {"offsets=1 polish=0", RCADMM_ERROR_UNSUPPORTED, "need `polish`"},
      {"tune=1 method=nn-admm", RCADMM_ERROR_UNSUPPORTED, "`tune` does not go with"},
      {"rank=49", RCADMM_ERROR_INVALID_ARGUMENT, "a 48x48 matrix"},
  };
  for (size_t k = 0; k < sizeof refusals / sizeof *refusals; k++) {
    DESCRIBE("%s", refusals[k].options);
    call c;
    prepare(&c, refusals[k].options);
    expect_failure(&c, refusals[k].status, refusals[k].cause);
  }
}

static void test_nothing_to_fit(void) {
  call c;
  DESCRIBE("no entries anywhere");
  prepare(&c, "");
  c.shard.count = 0;
  remake_operator(&c, c.shard.rows, c.shard.cols);
  expect_failure(&c, RCADMM_ERROR_INVALID_ARGUMENT, "no measurement");

  DESCRIBE("no rows anywhere");
  prepare(&c, "rank=0");
  c.shard.count = 0;
  remake_operator(&c, 0, c.shard.cols);
  expect_failure(&c, RCADMM_ERROR_INVALID_ARGUMENT, "no measurement");
}

static void test_complete_is_refused(void) {
  DESCRIBE("rcadmm_complete");
  double x[] = {1, 2, 2, NAN};
  rcadmm_solver *solver = group_solver("rank=1");
  EXPECT(rcadmm_complete(solver, 2, 2, x, NULL) == RCADMM_ERROR_UNSUPPORTED);
  EXPECT(strstr(rcadmm_last_error(), "rcadmm_operator_entries_shard"));
  EXPECT(isnan(x[3]));
  rcadmm_solver_free(solver);
}

/* Goes through the library's own list, so that a later option is tested too. */
static void test_each_option_differing(void) {
  for (int64_t k = 0; k < rcadmm_option_count(); k++) {
    const char *key;
    int32_t kind;
    check(rcadmm_option_info(k, &key, &kind, NULL));
    if (!strcmp(key, "threads") || !strcmp(key, "time_limit") || !strcmp(key, "verbose")) continue;
    DESCRIBE("option `%s`", key);
    call c;
    prepare(&c, "");
    if (is_last() && kind == RCADMM_TYPE_TEXT) {
      static const char *const choices[] = {"admm", "subspace", "rows", "huber", "hankel"};
      rcadmm_status status = RCADMM_ERROR_INVALID_ARGUMENT;
      for (size_t at = 0; at < sizeof choices / sizeof *choices && status != RCADMM_OK; at++) {
        status = rcadmm_solver_set_text(c.solver, key, choices[at]);
      }
      check(status);
    } else if (is_last()) {
      int64_t now = 0;
      if (kind == RCADMM_TYPE_INT) check(rcadmm_solver_get_int(c.solver, key, &now));
      check(rcadmm_solver_set_int(c.solver, key, now != 1));
    }
    expect_failure(&c, RCADMM_ERROR_GROUP, subject);
  }
}

static void test_differing_data(void) {
  call c;
  DESCRIBE("differing columns");
  prepare(&c, "");
  if (is_last()) remake_operator(&c, c.shard.rows, c.shard.cols + 1);
  expect_failure(&c, RCADMM_ERROR_GROUP, "the number of columns");

  DESCRIBE("real and complex");
  prepare(&c, "");
  c.shard.is_complex = is_last();
  expect_failure(&c, RCADMM_ERROR_GROUP, "complex");
}

/* An all-reduce that fails once its allowance of calls is used up. */
static int32_t rationed_sum(double *values, int64_t count, void *user) {
  if (user && (*(int *)user)-- <= 0) return 1;
  return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static void test_misnumbered_group(void) {
  call c;
  DESCRIBE("a repeated index");
  prepare(&c, "");
  check(rcadmm_solver_set_group(c.solver, is_last() ? 0 : process, processes, rationed_sum, NULL));
  expect_failure(&c, RCADMM_ERROR_GROUP, "the same index");

  DESCRIBE("a wrong size");
  prepare(&c, "");
  check(rcadmm_solver_set_group(c.solver, process, processes + is_last(), rationed_sum, NULL));
  expect_failure(&c, RCADMM_ERROR_GROUP, "the same group size");
}

static void test_failing_allreduce(void) {
  for (int calls = 0; calls < 200; calls += 1 + calls / 3) {
    DESCRIBE("the all-reduce fails after %d calls", calls);
    int allowance = calls;
    call c;
    prepare(&c, "");
    check(rcadmm_solver_set_group(c.solver, process, processes, rationed_sum, &allowance));
    expect_failure(&c, RCADMM_ERROR_GROUP, "the all-reduce callback failed");
    EXPECT(allowance == -1); /* It was not called again. */
  }
}

int main(void) {
  begin_tests();
  whole = make_problem((recipe){48, 48, 0.7, 0});
  test_bad_input_on(0);
  test_unsupported_options();
  test_nothing_to_fit();
  test_complete_is_refused();
  test_failing_allreduce();
  if (processes > 1) {
    test_bad_input_on(processes - 1);
    test_each_option_differing();
    test_differing_data();
    test_misnumbered_group();
  }
  free_problem(&whole);
  return end_tests();
}
