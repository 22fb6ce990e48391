/* Completes a matrix of which each process holds only some rows, and survives being killed.
 *
 *   mpiexec -n 4 completion_mpi CHECKPOINT [ROWS]
 *
 * Resumes from the file CHECKPOINT if it exists, and leaves the answer's factors there.
 */
#include <rcadmm_mpi.h>

#include "checkpoint.h"

enum { COLS = 500, RANK = 5, ITERATIONS_PER_CHECKPOINT = 5 };

typedef struct {
  const char *path;
  block own;
} job;

/* All processes are called with the same iterate, so they may act together. They must decide by
 * what they share, such as the count of iterations, and never by their clocks. */
static int32_t on_iteration(const rcadmm_solution *current, void *user) {
  const job *j = user;
  int64_t iterations;
  check(rcadmm_solution_get_int(current, "iterations", &iterations));
  if (iterations % ITERATIONS_PER_CHECKPOINT == 0) {
    save_checkpoint(j->path, &j->own, current, MPI_COMM_WORLD);
  }
  return 0;
}

static rcadmm_solution *solve_shard(const rcadmm_solver *solver, const block *own) {
  entries e = sample_entries(own);
  rcadmm_operator *op;
  rcadmm_solution *solution;
  /* After a failure here, solving with the NULL operator tells the other processes. */
  if (rcadmm_operator_entries_shard(own->rows, own->cols, e.count, e.row, e.col, 0, &op)) {
    fprintf(stderr, "error: %s\n", rcadmm_last_error());
  }
  free(e.row);
  free(e.col);
  check(rcadmm_solve(solver, op, e.value, e.count, &solution));
  free(e.value);
  rcadmm_operator_free(op);
  return solution;
}

int main(int argc, char **argv) {
  if (argc < 2 || argc > 3) {
    fputs("usage: completion_mpi CHECKPOINT [ROWS]\n", stderr);
    return EXIT_FAILURE;
  }
  const int64_t rows = argc > 2 ? whole_number("ROWS", argv[2], 200, INT32_MAX) : 2000;
  int provided, index;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &index);
  job j = {argv[1], own_block(rows, COLS, RANK, MPI_COMM_WORLD)};

  rcadmm_solver *solver = solver_of_rank(RANK);
  check(rcadmm_solver_set_mpi(solver, MPI_COMM_WORLD));
  check(rcadmm_solver_set_int(solver, "threads", 1)); /* For one process on each core. */
  check(rcadmm_solver_set_real(solver, "tol", 1e-10));
  check(rcadmm_solver_set_callback(solver, on_iteration, &j));
  const int resumed = load_checkpoint(j.path, &j.own, solver, MPI_COMM_WORLD);
  rcadmm_solution *solution = solve_shard(solver, &j.own);
  save_checkpoint(j.path, &j.own, solution, MPI_COMM_WORLD);

  int64_t iterations;
  double objective, error = error_against_truth(&j.own, solution, MPI_COMM_WORLD);
  check(rcadmm_solution_get_int(solution, "iterations", &iterations));
  check(rcadmm_solution_get_real(solution, "objective", &objective));
  rcadmm_solution_free(solution);
  rcadmm_solver_free(solver);
  MPI_Finalize();
  if (index > 0) return EXIT_SUCCESS;
  printf("%s: objective %.9g after %lld iterations\n", resumed ? "resumed" : "started afresh",
         objective, (long long)iterations);
  return verdict(error, 0.02);
}
