/* Sensing through two callbacks, with no measurement matrix: a single-pixel camera, which flips
 * the signs of X at random and keeps some coefficients of its Walsh-Hadamard transform.
 *
 *   callback_operator [SIZE]
 */
#include "common.h"

typedef struct {
  int64_t cells, length, count; /* The transform's length is a power of two. */
  int64_t *kept;
  double *signs, *work;
} camera;

/* In place. The transform is its own adjoint. */
static void hadamard(double *values, int64_t length) {
  for (int64_t half = 1; half < length; half *= 2) {
    for (int64_t block = 0; block < length; block += 2 * half) {
      for (int64_t k = block; k < block + half; k++) {
        double first = values[k], second = values[k + half];
        values[k] = first + second;
        values[k + half] = first - second;
      }
    }
  }
}

static int32_t forward(const double *x, double *b, void *user) {
  const camera *c = user;
  for (int64_t k = 0; k < c->length; k++) c->work[k] = k < c->cells ? c->signs[k] * x[k] : 0;
  hadamard(c->work, c->length);
  for (int64_t k = 0; k < c->count; k++) b[k] = c->work[c->kept[k]];
  return 0;
}

/* The adjoint of each step of `forward`, in reverse order. */
static int32_t adjoint(const double *w, double *x, void *user) {
  const camera *c = user;
  for (int64_t k = 0; k < c->length; k++) c->work[k] = 0;
  for (int64_t k = 0; k < c->count; k++) c->work[c->kept[k]] += w[k];
  hadamard(c->work, c->length);
  for (int64_t k = 0; k < c->cells; k++) x[k] = c->signs[k] * c->work[k];
  return 0;
}

int main(int argc, char **argv) {
  const int64_t size = argc > 1 ? whole_number("SIZE", argv[1], 16, 4096) : 64, rank = 3;
  camera c = {.cells = size * size, .length = 1, .count = 3 * rank * (2 * size - rank)};
  while (c.length < c.cells) c.length *= 2;
  c.kept = zeros(c.count, sizeof *c.kept);
  c.signs = zeros(c.cells, sizeof *c.signs);
  c.work = zeros(c.length, sizeof *c.work);
  for (int64_t k = 0; k < c.count; k++) c.kept[k] = (int64_t)(uniform() * (double)c.length);
  for (int64_t k = 0; k < c.cells; k++) c.signs[k] = uniform() < 0.5 ? -1 : 1;
  printf("%lld x %lld, rank %lld, from %lld measurements\n", (long long)size, (long long)size,
         (long long)rank, (long long)c.count);

  double *truth = random_low_rank(size, size, rank), *b = zeros(c.count, sizeof *b);
  forward(truth, b, &c);

  rcadmm_solver *solver = solver_of_rank(rank);
  rcadmm_operator *op;
  rcadmm_solution *solution;
  double *x = zeros(c.cells, sizeof *x);
  check(rcadmm_operator_callback(size, size, c.count, forward, adjoint, &c, &op));
  check(rcadmm_solve(solver, op, b, c.count, &solution));
  check(rcadmm_solution_dense(solution, x, c.cells));
  double error = relative_error(x, truth, c.cells);

  rcadmm_solution_free(solution);
  rcadmm_operator_free(op);
  rcadmm_solver_free(solver);
  free(x);
  free(b);
  free(truth);
  free(c.work);
  free(c.signs);
  free(c.kept);
  return verdict(error, 1e-5);
}
