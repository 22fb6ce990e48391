/* Each bad input gives its status and a message that names the cause, and makes no handle. */
#include <math.h>
#include <string.h>

#include "support/calls.h"
#include "support/verify.h"

#define PAST_EXTENT ((int64_t)INT32_MAX + 1)
#define PAST_COUNT ((int64_t)UINT32_MAX + 1)

/* All but the last cell of a 2 x 3 matrix of rank 1. */
static const int64_t ROW[] = {0, 1, 0, 1, 0}, COL[] = {0, 0, 1, 1, 2};
static const double B[] = {1, 2, 2, 4, 3}, ONES[] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
static const double WITH_NAN[] = {1, 2, NAN, 4, 3, 6}, WITH_INF[] = {1, INFINITY, 2, 4, 3, 6};

/* Valid handles, made for each case. */
static rcadmm_operator *op;
static rcadmm_solver *solver;
static rcadmm_solution *solution, *complex_solution;

/* Where the refused calls would put their results. */
static rcadmm_operator *new_op;
static rcadmm_solution *new_solution;
static rcadmm_matrix *new_matrix;
static int64_t integer, rows_out[2], cols_out[2];
static double real, out[12], more[12];
static const char *text;

#define NO_OPERATOR(kind, code, words, ...) \
  NOT_MADE(new_op, rcadmm_operator_##kind(__VA_ARGS__, &new_op), code, words)
#define NO_SOLUTION(function, code, words, ...) \
  NOT_MADE(new_solution, rcadmm_##function(__VA_ARGS__, &new_solution), code, words)

static int32_t never_applied(const double *input, double *output, void *user) {
  (void)input, (void)output, (void)user;
  CHECK(!"a refused operator is applied");
  return 1;
}

static int32_t never_multiplied(int64_t rank, const double *first, const double *second,
                                double *output, void *user) {
  (void)rank, (void)second;
  return never_applied(first, output, user);
}

static void entries(void) {
  NO_OPERATOR(entries, INVALID_ARGUMENT, "`rows` is 0", 0, 3, 5, ROW, COL, 0);
  NO_OPERATOR(entries, INVALID_ARGUMENT, "`cols` is -3", 2, -3, 5, ROW, COL, 0);
  NO_OPERATOR(entries, INVALID_ARGUMENT, "`count` is 0", 2, 3, 0, ROW, COL, 0);
  NO_OPERATOR(entries, INVALID_ARGUMENT, "`count` is -1", 2, 3, -1, ROW, COL, 0);
  NO_OPERATOR(entries, NULL_POINTER, "`row`", 2, 3, 5, NULL, COL, 0);
  NO_OPERATOR(entries, NULL_POINTER, "`col`", 2, 3, 5, ROW, NULL, 0);
  NO_OPERATOR(entries, INVALID_ARGUMENT, "`index_base` is 2", 2, 3, 5, ROW, COL, 2);
  NO_OPERATOR(entries, INVALID_ARGUMENT, "`row[0]` is 0", 2, 3, 5, ROW, COL, 1);
  NO_OPERATOR(entries, INVALID_ARGUMENT, "`col[4]` is 2", 2, 2, 5, ROW, COL, 0);
  NO_OPERATOR(entries, INVALID_ARGUMENT, "`row[0]` is -1", 2, 3, 1, (int64_t[]){-1}, COL, 0);
  /* In 32 bits this index would be 0. */
  NO_OPERATOR(entries, INVALID_ARGUMENT, "4294967296", 2, 3, 1, (int64_t[]){PAST_COUNT}, COL, 0);
  NO_OPERATOR(entries_shard, INVALID_ARGUMENT, "`cols` is 0", 0, 0, 0, NULL, NULL, 0);
  NO_OPERATOR(entries_shard, INVALID_ARGUMENT, "`row[0]`", 0, 3, 5, ROW, COL, 0);
  REFUSED(rcadmm_operator_entries(2, 3, 5, ROW, COL, 0, NULL), NULL_POINTER, "`out`");
}

static void sensing_operators(void) {
  NO_OPERATOR(dense, NULL_POINTER, "`a`", 2, 3, 1, NULL);
  NO_OPERATOR(dense, INVALID_ARGUMENT, "`a[2]` is NaN", 2, 3, 1, WITH_NAN);
  NO_OPERATOR(dense_complex, INVALID_ARGUMENT, "`a[0]` is Inf", 1, 3, 1, WITH_INF);
  NO_OPERATOR(sparse, INVALID_ARGUMENT, "`terms` is 0", 2, 3, 2, 0, ROW, ROW, COL, 0, B);
  NO_OPERATOR(sparse, NULL_POINTER, "`measurement`", 2, 3, 2, 5, NULL, ROW, COL, 0, B);
  NO_OPERATOR(sparse, INVALID_ARGUMENT, "`measurement[4]` is 2", 2, 3, 2, 5, COL, ROW, COL, 0, B);
  NO_OPERATOR(sparse, INVALID_ARGUMENT, "`value[2]` is NaN", 2, 3, 2, 5, ROW, ROW, COL, 0,
              WITH_NAN);
  NO_OPERATOR(sparse_complex, NULL_POINTER, "`value`", 2, 3, 2, 5, ROW, ROW, COL, 0, NULL);
  NO_OPERATOR(rank_one, INVALID_ARGUMENT, "`c[1]` is Inf", 2, 3, 2, ONES, WITH_INF);
  NO_OPERATOR(rank_one_complex, NULL_POINTER, "`c`", 2, 3, 2, ONES, NULL);
  NO_OPERATOR(fourier, NULL_POINTER, "`mask`", 2, 2, 1, NULL);
  NO_OPERATOR(fourier, INVALID_ARGUMENT, "`mask` is all zero", 2, 2, 1, (uint8_t[4]){0});
  NO_OPERATOR(fourier, INVALID_ARGUMENT, "`frames` is 0", 2, 2, 0, (uint8_t[4]){1});
  NO_OPERATOR(pauli, NULL_POINTER, "`strings`", 1, NULL);
  NO_OPERATOR(pauli, NULL_POINTER, "strings", 2, ((const char *[]){"XZ", NULL}));
  NO_OPERATOR(pauli, INVALID_ARGUMENT, "`strings[1]` is \"XQ\"", 2, ((const char *[]){"XZ", "XQ"}));
  NO_OPERATOR(pauli, INVALID_ARGUMENT, "`strings[1]` has 1", 2, ((const char *[]){"XZ", "X"}));
  NO_OPERATOR(pauli, INVALID_ARGUMENT, "0 letters", 1, (const char *[]){""});
  NO_OPERATOR(pauli_settings, NULL_POINTER, "settings[1]", 2, ((const char *[]){"XZ", NULL}));
  NO_OPERATOR(pauli_settings, INVALID_ARGUMENT, "`settings[0]` is \"XI\"", 1, (const char *[]){"XI"});
  NO_OPERATOR(distances, NULL_POINTER, "`second`", 3, 5, ROW, NULL, 0);
  NO_OPERATOR(distances, INVALID_ARGUMENT, "`second[4]` is 2", 2, 5, ROW, COL, 0);
  NO_OPERATOR(distances, INVALID_ARGUMENT, "the same point", 3, 5, ROW, ROW, 0);
  NO_OPERATOR(fourier_coils, NULL_POINTER, "`sensitivities`", 1, 1, 1, (uint8_t[1]){1}, 1, NULL);
  NO_OPERATOR(fourier_coils, INVALID_ARGUMENT, "`coils` is 0", 1, 1, 1, (uint8_t[1]){1}, 0, ONES);
  NO_OPERATOR(fourier_coils, INVALID_ARGUMENT, "`sensitivities[1]` is NaN", 1, 1, 1,
              (uint8_t[1]){1}, 2, WITH_NAN);
  NO_OPERATOR(callback, NULL_POINTER, "`forward`", 2, 3, 5, NULL, never_applied, NULL);
  NO_OPERATOR(callback_complex, NULL_POINTER, "`adjoint`", 2, 3, 5, never_applied, NULL, NULL);
  NO_OPERATOR(factor_callback, NULL_POINTER, "`times`", 2, 3, 5, never_multiplied, NULL,
              never_multiplied, NULL);
  NO_OPERATOR(factor_callback_complex, NULL_POINTER, "`adjoint_times`", 2, 3, 5, never_multiplied,
              never_multiplied, NULL, NULL);
}

/* The arrays are tiny, so each of these must be refused before anything is read. */
static void sizes_past_the_limits(void) {
  NO_OPERATOR(entries, INVALID_ARGUMENT, "to 2147483647", PAST_EXTENT, 3, 5, ROW, COL, 0);
  NO_OPERATOR(entries, INVALID_ARGUMENT, "to 4294967295", 2, 3, PAST_COUNT, ROW, COL, 0);
  NO_OPERATOR(dense, INVALID_ARGUMENT, "`rows`", INT64_MAX, INT64_MAX, INT64_MAX, ONES);
  NO_OPERATOR(pauli, INVALID_ARGUMENT, "1 to 30", 1,
              (const char *[]){"XXXXXXXXXXXXXXXXXXXXXXXXXXXXXXX"});
}

static void problems_larger_than_any_machine(void) {
  const int64_t million = 1000000;
  NO_OPERATOR(dense, OUT_OF_MEMORY, "needs 16000000000000000 bytes", million, million, 1000, ONES);
  NO_OPERATOR(rank_one, OUT_OF_MEMORY, " bytes", INT32_MAX, INT32_MAX, million, ONES, ONES);
  NO_OPERATOR(callback, OUT_OF_MEMORY, "needs 16000000000000000 bytes", 1000 * million, million, 5,
              never_applied, never_applied, NULL);
  NO_SOLUTION(complete, OUT_OF_MEMORY, "needs 8000000000000000 bytes", solver, 1000 * million,
              million, out);
  NO_SOLUTION(solution_from_factors, OUT_OF_MEMORY, " bytes", INT32_MAX, 3, million, ONES, ONES);
  const char *path = scratch_holding(
      "%%MatrixMarket matrix coordinate real general\n100000000 100000000 1000000000000000\n");
  NOT_MADE(new_matrix, rcadmm_matrix_read(path, &new_matrix), OUT_OF_MEMORY, " bytes");

  rcadmm_operator *vast;
  OK(rcadmm_operator_entries(INT32_MAX, INT32_MAX, 5, ROW, COL, 0, &vast));
  OK(rcadmm_solver_set_int(solver, "rank", million));
  NO_SOLUTION(solve, OUT_OF_MEMORY, "this solve needs ", solver, vast, B, 5);
  rcadmm_operator_free(vast);
}

static void text_options_take_back_their_defaults(void) {
  for (int64_t index = 0; index < rcadmm_option_count(); index++) {
    const char *key, *before, *after;
    int32_t type;
    OK(rcadmm_option_info(index, &key, &type, NULL));
    if (type != RCADMM_TYPE_TEXT) continue;
    OK(rcadmm_solver_get_text(solver, key, &before));
    if (strcmp(key, "loss") == 0) OK(rcadmm_solver_set_text(solver, key, "huber"));
    OK(rcadmm_solver_set_text(solver, key, before));
    OK(rcadmm_solver_get_text(solver, key, &after));
    CHECK(strcmp(before, after) == 0);
  }
  REFUSED(rcadmm_solver_set_text(solver, "method", ""), INVALID_ARGUMENT, "nn-admm");
  REFUSED(rcadmm_solver_set_text(solver, "mu", ""), INVALID_ARGUMENT, "above 0");
}

static void options(void) {
  REFUSED(rcadmm_solver_new(NULL), NULL_POINTER, "`out`");
  REFUSED(rcadmm_solver_set_int(NULL, "rank", 1), NULL_POINTER, "`solver`");
  REFUSED(rcadmm_solver_set_int(solver, NULL, 1), NULL_POINTER, "`key`");
  REFUSED(rcadmm_solver_set_int(solver, "maxiter", 1), UNKNOWN_KEY, "nearest is `max_iter`");
  REFUSED(rcadmm_solver_set_int(solver, "\xff", 1), INVALID_ARGUMENT, "UTF-8");
  REFUSED(rcadmm_solver_set_int(solver, "rank", -1), INVALID_ARGUMENT, "`rank` cannot be -1");
  REFUSED(rcadmm_solver_set_int(solver, "psd", 2), INVALID_ARGUMENT, "0 or 1");
  REFUSED(rcadmm_solver_set_int(solver, "threads", 1025), INVALID_ARGUMENT, "0 to 1024");
  REFUSED(rcadmm_solver_set_int(solver, "method", 1), INVALID_ARGUMENT, "`method`");
  REFUSED(rcadmm_solver_set_real(solver, "rank", 2.5), INVALID_ARGUMENT, "whole number");
  REFUSED(rcadmm_solver_set_real(solver, "mu", 0), INVALID_ARGUMENT, "above 0");
  REFUSED(rcadmm_solver_set_real(solver, "tol", NAN), INVALID_ARGUMENT, "`tol` cannot be NaN");
  REFUSED(rcadmm_solver_set_real(solver, "ridge", INFINITY), INVALID_ARGUMENT, "finite");
  REFUSED(rcadmm_solver_set_real(solver, "time_limit", -1), INVALID_ARGUMENT, "`time_limit`");
  REFUSED(rcadmm_solver_set_text(solver, "method", "svt"), INVALID_ARGUMENT, "nn-admm");
  REFUSED(rcadmm_solver_set_text(solver, "method", NULL), NULL_POINTER, "`value`");
  REFUSED(rcadmm_solver_set_text(solver, "rank", "2"), INVALID_ARGUMENT, "whole number");
  REFUSED(rcadmm_solver_reset(solver, "Rank"), UNKNOWN_KEY, "nearest is `rank`");
  REFUSED(rcadmm_solver_get_int(solver, "mu", &integer), INVALID_ARGUMENT, "`mu`");
  REFUSED(rcadmm_solver_get_real(solver, "mu", NULL), NULL_POINTER, "`value`");
  REFUSED(rcadmm_solver_get_text(NULL, "method", &text), NULL_POINTER, "`solver`");
  REFUSED(rcadmm_option_info(-1, &text, NULL, NULL), INVALID_ARGUMENT, "`index` is -1");
  REFUSED(rcadmm_result_info(rcadmm_result_count(), &text, NULL, NULL), INVALID_ARGUMENT,
          "`index`");
  OK(rcadmm_solver_get_int(solver, "rank", &integer));
  CHECK(integer == 1);
}

static void weights_starts_and_groups(void) {
  REFUSED(rcadmm_solver_set_weights(solver, NULL, 5), NULL_POINTER, "`weights`");
  REFUSED(rcadmm_solver_set_weights(solver, B, -5), INVALID_ARGUMENT, "`weights_len` is -5");
  REFUSED(rcadmm_solver_set_weights(solver, WITH_NAN, 5), INVALID_ARGUMENT, "`weights[2]` is NaN");
  REFUSED(rcadmm_solver_set_weights(solver, (double[]){-1}, 1), INVALID_ARGUMENT, "negative");
  OK(rcadmm_solver_set_weights(solver, B, 4));
  NO_SOLUTION(solve, LENGTH, "`weights` has 4", solver, op, B, 5);
  OK(rcadmm_solver_set_weights(solver, (double[5]){0}, 5));
  NO_SOLUTION(solve, INVALID_ARGUMENT, "positive weight", solver, op, B, 5);
  OK(rcadmm_solver_set_weights(solver, NULL, 0));

  REFUSED(rcadmm_solver_set_start(NULL, solution), NULL_POINTER, "`solver`");
  OK(rcadmm_solver_set_start(solver, complex_solution));
  NO_SOLUTION(solve, UNSUPPORTED, "the start is complex", solver, op, B, 5);
  OK(rcadmm_solver_set_start(solver, solution));
  NO_SOLUTION(complete, INVALID_ARGUMENT, "the start is 2x3", solver, 3, 2, out);

  REFUSED(rcadmm_solver_set_callback(NULL, NULL, NULL), NULL_POINTER, "`solver`");
  REFUSED(rcadmm_solver_set_interrupt(NULL, NULL, NULL), NULL_POINTER, "`solver`");
  REFUSED(rcadmm_solver_set_log(NULL, NULL, NULL), NULL_POINTER, "`solver`");
  REFUSED(rcadmm_solver_set_group(solver, 2, 2, sum_alone, NULL), INVALID_ARGUMENT, "`index` is 2");
  OK(rcadmm_solver_set_group(solver, 0, 1, sum_alone, NULL));
  NO_SOLUTION(solve, UNSUPPORTED, "rcadmm_operator_entries_shard", solver, op, B, 5);
  OK(rcadmm_solver_set_group(solver, 0, 2, sum_alone, NULL));
  NO_SOLUTION(solve, GROUP, "group size", solver, op, B, 5);
}

static void solving(void) {
  NO_SOLUTION(solve, NULL_POINTER, "`solver`", NULL, op, B, 5);
  NO_SOLUTION(solve, NULL_POINTER, "`op`", solver, NULL, B, 5);
  NO_SOLUTION(solve, NULL_POINTER, "`b`", solver, op, NULL, 5);
  NO_SOLUTION(solve, LENGTH, "`b` has 4 values, but must have 5", solver, op, B, 4);
  NO_SOLUTION(solve, LENGTH, "`b` has 6", solver, op, ONES, 6);
  NO_SOLUTION(solve, INVALID_ARGUMENT, "`b[2]` is NaN", solver, op, WITH_NAN, 5);
  NO_SOLUTION(solve, INVALID_ARGUMENT, "`b[1]` is Inf", solver, op, WITH_INF, 5);
  NO_SOLUTION(solve_complex, LENGTH, "`b` has 10", solver, op, ONES, 10);
  REFUSED(rcadmm_solve(solver, op, B, 5, NULL), NULL_POINTER, "`out`");

  rcadmm_operator *blind;
  OK(rcadmm_operator_dense(2, 3, 1, (double[6]){0}, &blind));
  NO_SOLUTION(solve, INVALID_ARGUMENT, "nonzero", solver, blind, B, 1);
  rcadmm_operator_free(blind);

  double x[] = {1, NAN, INFINITY, 4}, before[4];
  memcpy(before, x, sizeof x);
  NO_SOLUTION(complete, NULL_POINTER, "`x`", solver, 2, 2, NULL);
  NO_SOLUTION(complete, INVALID_ARGUMENT, "`rows` is 0", solver, 0, 2, x);
  NO_SOLUTION(complete, INVALID_ARGUMENT, "Inf at row 1, column 2", solver, 2, 2, x);
  NO_SOLUTION(complete_complex, INVALID_ARGUMENT, "every cell", solver, 1, 1, x);
  CHECK(memcmp(before, x, sizeof x) == 0);
}

static void options_that_do_not_suit_the_problem(void) {
  OK(rcadmm_solver_set_int(solver, "rank", 3));
  NO_SOLUTION(solve, INVALID_ARGUMENT, "`rank` is 3, but a 2x3 matrix", solver, op, B, 5);
  const char *const clashes[][2] = {{"psd=1", "square"},
                                    {"trace=1", "`trace` needs `psd`"},
                                    {"method=nn-admm tune=1", "`tune`"},
                                    {"method=admm offsets=1", "`offsets` need method"},
                                    {"polish=0 offsets=1", "`polish`"}};
  for (int k = 0; k < LENGTH(clashes); k++) {
    rcadmm_solver *clashing = solver_with("rank=1 %s", clashes[k][0]);
    NO_SOLUTION(solve, UNSUPPORTED, clashes[k][1], clashing, op, B, 5);
    rcadmm_solver_free(clashing);
  }
}

static void reading_a_solution(void) {
  REFUSED(rcadmm_solution_get_int(NULL, "rank", &integer), NULL_POINTER, "`solution`");
  REFUSED(rcadmm_solution_get_int(solution, "rank", NULL), NULL_POINTER, "`value`");
  REFUSED(rcadmm_solution_get_int(solution, "iters", &integer), UNKNOWN_KEY, "`iters`");
  REFUSED(rcadmm_solution_get_real(solution, "rank", &real), INVALID_ARGUMENT, "`rank`");
  REFUSED(rcadmm_solution_get_text(solution, NULL, &text), NULL_POINTER, "`key`");
  REFUSED(rcadmm_solution_get_array(solution, "mu", out, 1, NULL), INVALID_ARGUMENT, "`mu`");
  REFUSED(rcadmm_solution_factors(solution, out, 1, NULL, 0, NULL, 0), LENGTH, "`u_len` is 1");
  REFUSED(rcadmm_solution_factors(solution, NULL, 0, out, 0, NULL, 0), LENGTH, "`s_len` is 0");
  REFUSED(rcadmm_solution_factors(solution, NULL, 0, NULL, 0, NULL, 3), NULL_POINTER, "`v`");
  REFUSED(rcadmm_solution_factors(complex_solution, out, 2, NULL, 0, NULL, 0), UNSUPPORTED,
          "complex");
  REFUSED(rcadmm_solution_offsets(solution, &real, out, 2, more, 2), LENGTH, "`col_offsets_len`");
  REFUSED(rcadmm_solution_dense(solution, out, 5), LENGTH, "`x` must hold 6");
  REFUSED(rcadmm_solution_dense(solution, out, -6), LENGTH, "`x_len` is -6");
  REFUSED(rcadmm_solution_dense(complex_solution, out, 12), UNSUPPORTED, "complex");
  REFUSED(rcadmm_solution_dense_complex(solution, NULL, 6), NULL_POINTER, "`x`");
  REFUSED(rcadmm_solution_predict(solution, 5, COL, COL, 0, out), INVALID_ARGUMENT, "`row[4]`");
  REFUSED(rcadmm_solution_predict_complex(solution, 5, ROW, COL, 0, NULL), NULL_POINTER, "`value`");
}

static void building_a_solution(void) {
  NO_SOLUTION(solution_from_factors, INVALID_ARGUMENT, "`rank` is 0", 2, 3, 0, ONES, ONES);
  NO_SOLUTION(solution_from_factors, INVALID_ARGUMENT, "`right[2]` is NaN", 2, 3, 1, B, WITH_NAN);
  NO_SOLUTION(solution_from_factors, NUMERICAL, "overflow", 1, 1, 1, (double[]){1e300},
              (double[]){1e300});
  NO_SOLUTION(solution_from_factors_complex, NULL_POINTER, "`left`", 2, 3, 1, NULL, ONES);
  NO_SOLUTION(solution_copy, NULL_POINTER, "`solution`", NULL);
  NO_SOLUTION(solution_restore, NULL_POINTER, "`row_offsets`", solution, B, NULL, B, 0, 0);
  NO_SOLUTION(solution_restore, INVALID_ARGUMENT, "`col_offsets[2]`", solution, B, B, WITH_NAN, 0,
              0);
  NO_SOLUTION(solution_restore_complex, INVALID_ARGUMENT, "`ridge` is -1", solution, NULL, NULL,
              NULL, -1, 0);
  NO_SOLUTION(solution_fold_in_rows, INVALID_ARGUMENT, "`row[1]`", solution, 1, 5, ROW, COL, 0, B);
  NO_SOLUTION(solution_fold_in_cols, INVALID_ARGUMENT, "`value[1]` is Inf", solution, 3, 5, ROW,
              COL, 0, WITH_INF);
}

static void applying_an_operator(void) {
  REFUSED(rcadmm_operator_get_int(op, "row", &integer), UNKNOWN_KEY, "`row`");
  REFUSED(rcadmm_operator_apply(NULL, ONES, 6, out, 5), NULL_POINTER, "`op`");
  REFUSED(rcadmm_operator_apply(op, ONES, 5, out, 5), LENGTH, "`x` has 5");
  REFUSED(rcadmm_operator_apply_complex(op, ONES, 6, out, 4), LENGTH, "`b_len` is 4");
  REFUSED(rcadmm_operator_adjoint(op, ONES, 6, out, 6), LENGTH, "`w` has 6");
  REFUSED(rcadmm_operator_adjoint_complex(op, ONES, 5, out, 5), LENGTH, "`x_len` is 5");
  REFUSED(rcadmm_solution_measure(complex_solution, op, out, 5), UNSUPPORTED, "complex");

  rcadmm_operator *other;
  OK(rcadmm_operator_dense_complex(3, 2, 1, ONES, &other));
  REFUSED(rcadmm_operator_apply(other, ONES, 6, out, 1), UNSUPPORTED, "complex");
  REFUSED(rcadmm_solution_measure_complex(solution, other, out, 1), INVALID_ARGUMENT, "3x2");
  rcadmm_operator_free(other);
}

static void files(void) {
  NOT_MADE(new_matrix, rcadmm_matrix_read(NULL, &new_matrix), NULL_POINTER, "`path`");
  NOT_MADE(new_matrix, rcadmm_matrix_read("no/such.mtx", &new_matrix), IO, "no/such.mtx");
  const char *path = scratch_holding("%%MatrixMarket matrix array real general\n1 1\n1,5\n");
  NOT_MADE(new_matrix, rcadmm_matrix_read(path, &new_matrix), FORMAT, "line 3");
  REFUSED(rcadmm_write_dense("no/such.mtx", 2, 3, ONES), IO, "no/such.mtx");
  REFUSED(rcadmm_write_dense(path, 2, 3, WITH_INF), INVALID_ARGUMENT, "infinite");
  REFUSED(rcadmm_write_entries(path, 2, 2, 5, ROW, COL, 0, B), INVALID_ARGUMENT, "`col[4]` is 2");

  rcadmm_matrix *matrix;
  OK(rcadmm_write_entries_complex(path, 2, 3, 2, COL, COL, 0, ONES));
  OK(rcadmm_matrix_read(path, &matrix));
  REFUSED(rcadmm_matrix_get_int(matrix, "nnz", &integer), UNKNOWN_KEY, "`nnz`");
  REFUSED(rcadmm_matrix_entries(matrix, rows_out, cols_out, 0, out, 2), UNSUPPORTED, "complex");
  REFUSED(rcadmm_matrix_entries_complex(matrix, rows_out, cols_out, 0, out, 1), LENGTH,
          "len` is 1");
  REFUSED(rcadmm_matrix_dense_complex(matrix, 0, out, 6), UNSUPPORTED, "several entries");
  rcadmm_matrix_free(matrix);
}

static void freeing_null(void) {
  forget_error();
  rcadmm_operator_free(NULL);
  rcadmm_solver_free(NULL);
  rcadmm_solution_free(NULL);
  rcadmm_matrix_free(NULL);
  CHECK(!has_new_error());
}

static void (*refusals)(void);

/* Whatever was refused, the handles must still work. */
static void with_handles(void) {
  solver = solver_with("rank=1");
  OK(rcadmm_operator_entries(2, 3, 5, ROW, COL, 0, &op));
  OK(rcadmm_solve(solver, op, B, 5, &solution));
  OK(rcadmm_solution_from_factors_complex(2, 3, 1, ONES, ONES, &complex_solution));
  refusals();

  rcadmm_solver_free(solver);
  solver = solver_with("rank=1");
  OK(rcadmm_solve(solver, op, B, 5, &new_solution));
  CHECK(same_bits(solution, new_solution));
  rcadmm_solution_free(new_solution);
  rcadmm_solution_free(complex_solution);
  rcadmm_solution_free(solution);
  rcadmm_operator_free(op);
  rcadmm_solver_free(solver);
}

#define RUN_WITH_HANDLES(body) (refusals = body, run_case(with_handles, #body))

int main(void) {
  RUN_WITH_HANDLES(entries);
  RUN_WITH_HANDLES(sensing_operators);
  RUN_WITH_HANDLES(sizes_past_the_limits);
  RUN_WITH_HANDLES(problems_larger_than_any_machine);
  RUN_WITH_HANDLES(options);
  RUN_WITH_HANDLES(text_options_take_back_their_defaults);
  RUN_WITH_HANDLES(weights_starts_and_groups);
  RUN_WITH_HANDLES(solving);
  RUN_WITH_HANDLES(options_that_do_not_suit_the_problem);
  RUN_WITH_HANDLES(reading_a_solution);
  RUN_WITH_HANDLES(building_a_solution);
  RUN_WITH_HANDLES(applying_an_operator);
  RUN_WITH_HANDLES(files);
  RUN(freeing_null);
  return summary();
}
