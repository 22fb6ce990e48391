#include "workload.h"

#include <math.h>
#include <stdio.h>

#include "calls.h"
#include "random.h"

typedef struct {
  Kind kind;
  bool is_complex;
  int64_t rows, cols, count;
  const char *options;
  rcadmm_status (*trip)(void);
} Workload;

static Workload workload;
static Problem *problem;
static rcadmm_solver *solver;
static double *weights, *cells, *left, *right;

static rcadmm_operator *op;
static rcadmm_solution *solution, *derived[4];
static rcadmm_matrix *matrix;

/* Returns from the trip at the first failure. */
#define STEP(call)                          \
  do {                                      \
    rcadmm_status status = (call);          \
    if (status != RCADMM_OK) return status; \
  } while (0)
#define TYPED(function) EITHER(function, problem->is_complex)

static rcadmm_status solve(void) {
  STEP(problem_operator(problem, &op));
  return problem_solve(problem, solver, op, &solution);
}

static rcadmm_status solve_and_measure(void) {
  int64_t size = problem->rows * problem->cols;
  STEP(solve());
  STEP(TYPED(rcadmm_solution_measure)(solution, op, weights, problem->count));
  STEP(TYPED(rcadmm_operator_adjoint)(op, problem->b, problem->count, cells, size));
  return TYPED(rcadmm_operator_apply)(op, cells, size, weights, problem->count);
}

static int32_t watch(const rcadmm_solution *current, void *user) {
  (void)user;
  return int_of(current, "rank") == 0;
}

static rcadmm_status solve_with_everything_set(void) {
  STEP(TYPED(rcadmm_solution_from_factors)(problem->rows, problem->cols, 3, left, right, derived));
  STEP(rcadmm_solver_set_start(solver, derived[0]));
  STEP(rcadmm_solver_set_weights(solver, weights, problem->count));
  STEP(rcadmm_solver_set_callback(solver, watch, NULL));
  if (problem->kind == SHARD) STEP(rcadmm_solver_set_group(solver, 0, 1, sum_alone, NULL));
  return solve();
}

static rcadmm_status solve_with_equalities(void) {
  rcadmm_operator *c;
  STEP(rcadmm_operator_dense(problem->rows, problem->cols, 1, cells, &c));
  const rcadmm_status set = rcadmm_solver_set_equalities(solver, c, left, 1);
  rcadmm_operator_free(c);
  STEP(set);
  return solve();
}

static rcadmm_status complete_and_use(void) {
  const Problem *p = problem;
  int64_t size = p->rows * p->cols, parts = 1 + p->is_complex;
  for (int64_t k = 0; k < size * parts; k++) cells[k] = k % 7 ? left[k % p->rows] : NAN;
  STEP(TYPED(rcadmm_complete)(solver, p->rows, p->cols, cells, &solution));
  STEP(TYPED(rcadmm_solution_dense)(solution, cells, size));
  STEP(TYPED(rcadmm_solution_predict)(solution, p->count, p->row, p->col, p->index_base, weights));
  STEP(TYPED(rcadmm_solution_restore)(solution, left, left, right, 1, 1, &derived[0]));
  STEP(TYPED(rcadmm_solution_fold_in_rows)(derived[0], p->rows, p->count, p->row, p->col,
                                           p->index_base, p->b, &derived[1]));
  STEP(TYPED(rcadmm_solution_fold_in_cols)(derived[0], p->cols, p->count, p->row, p->col,
                                           p->index_base, p->b, &derived[2]));
  return rcadmm_solution_copy(solution, &derived[3]);
}

static rcadmm_status write_and_read(void) {
  const Problem *p = problem;
  STEP(TYPED(rcadmm_write_entries)(scratch_path(), p->rows, p->cols, p->count, p->row, p->col,
                                   p->index_base, p->b));
  STEP(rcadmm_matrix_read(scratch_path(), &matrix));
  rcadmm_matrix_free(matrix);
  matrix = NULL;
  STEP(TYPED(rcadmm_write_dense)(scratch_path(), p->rows, p->cols, cells));
  STEP(rcadmm_matrix_read(scratch_path(), &matrix));
  return TYPED(rcadmm_matrix_dense)(matrix, 0, cells, p->rows * p->cols);
}

/* Symmetric, so that it is expanded, in UTF-16, and with a line longer than any buffer. */
static rcadmm_status read_awkward_file(void) { return rcadmm_matrix_read(scratch_path(), &matrix); }

static void put_wide(FILE *file, const char *text) {
  for (; *text; text++) fprintf(file, "%c%c", *text, 0);
}

static void write_awkward_file(void) {
  FILE *file = fopen(scratch_path(), "wb");
  put_wide(file, "%%MatrixMarket matrix array real symmetric\n");
  for (int k = 0; k < 50000; k++) put_wide(file, "% comment ");
  put_wide(file, "\n100 100\n");
  for (int k = 0; k < 5050; k++) put_wide(file, "1.5\n");
  CHECK(fclose(file) == 0);
}

void prepare_workload(void) {
  problem = problem_new(workload.kind, workload.is_complex, workload.rows, workload.cols,
                        workload.count);
  solver = solver_with("threads=1 %s", workload.options);
  weights = NEW(double, 2 * problem->count);
  for (int64_t k = 0; k < problem->count; k++) weights[k] = (double)below(4);
  cells = random_array(problem->rows * problem->cols, problem->is_complex);
  left = random_array(3 * problem->rows, problem->is_complex);
  right = random_array(3 * problem->cols, problem->is_complex);
  if (workload.trip == read_awkward_file) write_awkward_file();
}

bool workload_uses_files(void) {
  return workload.trip == write_and_read || workload.trip == read_awkward_file;
}

rcadmm_status run_workload(void) {
  forget_error();
  rcadmm_status status = workload.trip();
  OK(rcadmm_solver_set_start(solver, NULL));
  OK(rcadmm_solver_set_equalities(solver, NULL, NULL, 0));
  OK(rcadmm_solver_set_weights(solver, NULL, 0));
  rcadmm_operator_free(op);
  rcadmm_solution_free(solution);
  rcadmm_matrix_free(matrix);
  op = NULL, solution = NULL, matrix = NULL;
  for (int k = 0; k < LENGTH(derived); k++) {
    rcadmm_solution_free(derived[k]);
    derived[k] = NULL;
  }
  return status;
}

void check_ok_or_out_of_memory(rcadmm_status status) {
  if (status != RCADMM_OK) {
    check_refusal(status, RCADMM_ERROR_OUT_OF_MEMORY, "memory", __FILE__, __LINE__);
  }
}

/* Tall and wide shapes make even a vector of one value for each row or column a large one. */
static const Workload OPERATORS[] = {
    {ENTRIES, false, 1100, 30, 5000, NULL, solve_and_measure},
    {ENTRIES, true, 24, 1100, 4500, NULL, solve_and_measure},
    {DENSE, false, 30, 20, 150, NULL, solve_and_measure},
    {DENSE, true, 6, 5, 600, NULL, solve_and_measure},
    {SPARSE, false, 600, 20, 1100, NULL, solve_and_measure},
    {RANK_ONE, true, 20, 16, 300, NULL, solve_and_measure},
    {FOURIER, true, 7 * 43, 6, 1100, NULL, solve_and_measure},
    {PAULI, true, 32, 32, 600, NULL, solve_and_measure},
    {CALLBACK, false, 40, 30, 600, NULL, solve_and_measure},
    {FACTOR_CALLBACK, false, 600, 20, 600, NULL, solve_and_measure},
};

static const Workload FEATURES[] = {
    {ENTRIES, false, 60, 50, 1500, "rank=0", solve},
    {ENTRIES, false, 600, 20, 3000, "rank=2 offsets=1 max_iter=8", solve_with_everything_set},
    {ENTRIES, true, 60, 50, 1200, "rank=3 tol=1e-12 restarts=1 max_iter=60", solve},
    {ENTRIES, false, 60, 60, 1500, "rank=2 psd=1 trace=1 svd=dense max_iter=4", solve},
    {ENTRIES, false, 50, 40, 1200, "rank=30 max_iter=4", solve},
    {ENTRIES, false, 300, 200, 18000, "rank=6 max_iter=2", solve},
    {ENTRIES, true, 150, 70, 3000, "rank=2 method=admm svd=dense max_iter=1", solve},
    {FOURIER, true, 1031 * 2, 2, 1100, "rank=1 max_iter=1", solve},
    {SPARSE, false, 60, 50, 600, "rank=3 tol=1e-12 max_iter=60", solve_with_everything_set},
    {SHARD, false, 30, 600, 3000, "rank=2 max_iter=8", solve_with_everything_set},
    {ENTRIES, false, 600, 20, 1100, "rank=2 max_iter=4", complete_and_use},
    {ENTRIES, true, 1100, 1, 600, "structure=hankel max_iter=6", solve_with_everything_set},
    {DENSE, false, 36, 32, 40, "structure=hankel2 max_iter=3", solve},
    {ENTRIES, false, 1100, 2, 600, "structure=hankel polish=0 max_iter=2", solve},
    {ENTRIES, false, 50, 40, 1200, "rank=2 nonnegative=1 max_iter=20", solve},
    {SPARSE, false, 40, 40, 600, "rank=2 psd=1 diagonal=1 max_iter=8", solve_with_equalities},
    {ENTRIES, true, 40, 30, 1100, "", write_and_read},
    {ENTRIES, false, 1, 1, 1, "", read_awkward_file},
};

void for_each_workload(void (*body)(void)) {
  for (int k = 0; k < LENGTH(OPERATORS) * METHOD_COUNT; k++) {
    char options[100];
    snprintf(options, sizeof options, "rank=2 max_iter=2 method=%s", METHODS[k % METHOD_COUNT]);
    workload = OPERATORS[k / METHOD_COUNT];
    workload.options = options;
    run_case(body, "%s %s, %s", workload.is_complex ? "complex" : "real",
             KIND_NAMES[workload.kind], options);
  }
  for (int k = 0; k < LENGTH(FEATURES); k++) {
    workload = FEATURES[k];
    run_case(body, "FEATURES[%d], %s", k, workload.options);
  }
}
