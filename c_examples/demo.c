/* Matrix completion.
 *
 *   demo                   the paper's problem: 500 x 500, rank 10, 20% drawn, noise at 20 dB
 *   demo FILE RANK [OUT]   a Matrix Market file; a RANK of 0 chooses it
 */
#include "common.h"

static void print_line(const char *line, void *user) {
  (void)user;
  puts(line);
  fflush(stdout);
}

static void complete_paper_problem(rcadmm_solver *solver) {
  const int64_t size = 500, cells = size * size, rank = 10;
  double *truth = random_low_rank(size, size, rank), *x = zeros(cells, sizeof *x), seconds;
  for (int64_t cell = 0; cell < cells; cell++) x[cell] = NAN;
  for (int64_t draw = 0; draw < cells / 5; draw++) {
    int64_t cell = (int64_t)(uniform() * (double)cells);
    x[cell] = truth[cell] + 0.1 * sqrt((double)rank) * normal();
  }

  rcadmm_solution *solution;
  check(rcadmm_solver_set_int(solver, "rank", rank));
  check(rcadmm_complete(solver, size, size, x, &solution));

  check(rcadmm_solution_dense(solution, x, cells));
  check(rcadmm_solution_get_real(solution, "seconds", &seconds));
  printf("\nSNR %.2f dB in %.3f s\n", -20 * log10(relative_error(x, truth, cells)), seconds);
  rcadmm_solution_free(solution);
  free(x);
  free(truth);
}

/* Writes the fit of every cell, the observed ones too. */
static void write_result(const char *path, const rcadmm_solution *solution) {
  int64_t rows, cols, is_complex;
  check(rcadmm_solution_get_int(solution, "rows", &rows));
  check(rcadmm_solution_get_int(solution, "cols", &cols));
  check(rcadmm_solution_get_int(solution, "complex", &is_complex));
  double *x = zeros(rows * cols, (size_t)(1 + is_complex) * sizeof *x);
  if (is_complex) {
    check(rcadmm_solution_dense_complex(solution, x, rows * cols));
    check(rcadmm_write_dense_complex(path, rows, cols, x));
  } else {
    check(rcadmm_solution_dense(solution, x, rows * cols));
    check(rcadmm_write_dense(path, rows, cols, x));
  }
  free(x);
}

static void complete_file(rcadmm_solver *solver, const char *path, const char *out) {
  rcadmm_matrix *matrix;
  int64_t rows, cols, count, is_complex, rank;
  check(rcadmm_matrix_read(path, &matrix));
  check(rcadmm_matrix_get_int(matrix, "rows", &rows));
  check(rcadmm_matrix_get_int(matrix, "cols", &cols));
  check(rcadmm_matrix_get_int(matrix, "count", &count));
  check(rcadmm_matrix_get_int(matrix, "complex", &is_complex));
  int64_t *row = zeros(count, sizeof *row), *col = zeros(count, sizeof *col);
  double *b = zeros(count, (size_t)(1 + is_complex) * sizeof *b), objective, seconds;
  check(is_complex ? rcadmm_matrix_entries_complex(matrix, row, col, 0, b, count)
                   : rcadmm_matrix_entries(matrix, row, col, 0, b, count));
  rcadmm_matrix_free(matrix);

  rcadmm_operator *op;
  rcadmm_solution *solution;
  check(rcadmm_operator_entries(rows, cols, count, row, col, 0, &op));
  check((is_complex ? rcadmm_solve_complex : rcadmm_solve)(solver, op, b, count, &solution));

  check(rcadmm_solution_get_int(solution, "rank", &rank));
  check(rcadmm_solution_get_real(solution, "objective", &objective));
  check(rcadmm_solution_get_real(solution, "seconds", &seconds));
  printf("\nrank %lld: RMS error %.6g on the %lld entries, in %.3f s\n", (long long)rank,
         sqrt(objective / (double)count), (long long)count, seconds);
  fflush(stdout);
  if (out) {
    write_result(out, solution);
    printf("wrote %s\n", out);
  }
  rcadmm_solution_free(solution);
  rcadmm_operator_free(op);
  free(b);
  free(col);
  free(row);
}

int main(int argc, char **argv) {
  char *end = NULL;
  long long rank = argc > 2 ? strtoll(argv[2], &end, 10) : 0;
  if (argc == 2 || argc > 4 || (end && (*end || end == argv[2]))) {
    fputs("usage: demo [FILE RANK [OUT]], where RANK is a whole number\n", stderr);
    return EXIT_FAILURE;
  }
  /* The table ends with the verdict and any warnings. */
  rcadmm_solver *solver;
  check(rcadmm_solver_new(&solver));
  check(rcadmm_solver_set_int(solver, "verbose", 1));
  check(rcadmm_solver_set_log(solver, print_line, NULL));
  if (argc == 1) {
    complete_paper_problem(solver);
  } else {
    check(rcadmm_solver_set_int(solver, "rank", rank));
    complete_file(solver, argv[1], argc == 4 ? argv[3] : NULL);
  }
  rcadmm_solver_free(solver);
  return EXIT_SUCCESS;
}
