/* One single-threaded solve on each process's shard, measured.
 *
 *   solve ROWS COLS RANK [OPTION VALUE]...
 *
 * Prints: seconds, the largest peak memory of a process in MB, iterations, all-reduce calls, the
 * bytes that one process passed to them, and the error against the truth.
 */
#include <rcadmm_mpi.h>
#include <sys/resource.h>

#include "../../c_examples/shard.h"

typedef struct {
  double calls, bytes;
} traffic;

static traffic so_far;

/* MPI's profiling interface lets a program stand in for any of its calls. */
int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  int size;
  MPI_Type_size(type, &size);
  so_far.calls += 1;
  so_far.bytes += (double)count * size;
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

static double peak_megabytes(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  double peak = (double)usage.ru_maxrss * 1024 / 1e6; /* Linux counts in KiB. */
  MPI_Allreduce(MPI_IN_PLACE, &peak, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return peak;
}

int main(int argc, char **argv) {
  if (argc < 4 || argc % 2) {
    fputs("usage: solve ROWS COLS RANK [OPTION VALUE]...\n", stderr);
    return EXIT_FAILURE;
  }
  MPI_Init(&argc, &argv);
  const block own = own_block(whole_number("ROWS", argv[1], 1000, INT32_MAX),
                              whole_number("COLS", argv[2], ENTRIES_PER_ROW, INT32_MAX),
                              whole_number("RANK", argv[3], 1, 1000), MPI_COMM_WORLD);
  rcadmm_solver *solver = solver_of_rank(own.rank);
  check(rcadmm_solver_set_mpi(solver, MPI_COMM_WORLD));
  check(rcadmm_solver_set_int(solver, "threads", 1));
  for (int k = 4; k < argc; k += 2) {
    char *end;
    double value = strtod(argv[k + 1], &end);
    check(*end ? rcadmm_solver_set_text(solver, argv[k], argv[k + 1])
               : rcadmm_solver_set_real(solver, argv[k], value));
  }
  entries e = sample_entries(&own);

  rcadmm_operator *op;
  rcadmm_solution *solution;
  MPI_Barrier(MPI_COMM_WORLD);
  const double began = MPI_Wtime();
  check(rcadmm_operator_entries_shard(own.rows, own.cols, e.count, e.row, e.col, 0, &op));
  free(e.row);
  free(e.col);
  check(rcadmm_solve(solver, op, e.value, e.count, &solution));
  const double seconds = MPI_Wtime() - began;
  const traffic used = so_far;

  int64_t iterations;
  check(rcadmm_solution_get_int(solution, "iterations", &iterations));
  const double peak = peak_megabytes(), error = error_against_truth(&own, solution, MPI_COMM_WORLD);
  if (own.first_row == 0) {
    printf("%.3f %.0f %lld %.0f %.0f %.2e\n", seconds, peak, (long long)iterations, used.calls,
           used.bytes, error);
  }
  rcadmm_solution_free(solution);
  rcadmm_operator_free(op);
  rcadmm_solver_free(solver);
  free(e.value);
  MPI_Finalize();
  return EXIT_SUCCESS;
}
