/* Recovers a matrix of rank 2 from its inner products with Gaussian matrices.
 *
 *   dense_sensing [SIZE]
 */
#include "common.h"

int main(int argc, char **argv) {
  const int64_t size = argc > 1 ? whole_number("SIZE", argv[1], 8, 200) : 30;
  const int64_t rank = 2, cells = size * size, freedom = rank * (2 * size - rank);
  const int64_t count = 2 * freedom;
  printf("%lld x %lld, rank %lld, from %lld measurements\n", (long long)size, (long long)size,
         (long long)rank, (long long)count);

  rcadmm_operator *op;
  double *a = zeros(count * cells, sizeof *a);
  for (int64_t k = 0; k < count * cells; k++) a[k] = normal();
  check(rcadmm_operator_dense(size, size, count, a, &op));
  free(a); /* The operator has its own copy. */

  double *truth = random_low_rank(size, size, rank), *b = zeros(count, sizeof *b);
  check(rcadmm_operator_apply(op, truth, cells, b, count));

  rcadmm_solver *solver = solver_of_rank(rank);
  rcadmm_solution *solution;
  double *x = zeros(cells, sizeof *x);
  check(rcadmm_solve(solver, op, b, count, &solution));
  check(rcadmm_solution_dense(solution, x, cells));
  double error = relative_error(x, truth, cells);

  rcadmm_solution_free(solution);
  rcadmm_solver_free(solver);
  rcadmm_operator_free(op);
  free(x);
  free(b);
  free(truth);
  return verdict(error, 1e-5);
}
