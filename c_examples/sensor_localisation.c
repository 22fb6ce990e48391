/* Locates sensors in the unit square, each of which knows its distance to those in radio range.
 *
 *   sensor_localisation [SENSORS]
 *
 * The inner products X[i,j] of the positions form a positive semidefinite matrix of rank 2, and a
 * squared distance is the sparse measurement X[i,i] + X[j,j] - X[i,j] - X[j,i].
 */
#include "common.h"

#define RANGE 0.5
enum { ANCHORS = 3, RANK = 5 };

typedef struct {
  int64_t count, terms, *measurement, *row, *col;
  double *value, *b;
} survey;

static void add_term(survey *s, int64_t row, int64_t col, double value) {
  s->measurement[s->terms] = s->count;
  s->row[s->terms] = row;
  s->col[s->terms] = col;
  s->value[s->terms++] = value;
}

/* `places` holds (x, y) pairs. */
static survey measure(const double *places, int64_t sensors) {
  const int64_t most = 2 * sensors * sensors;
  survey s = {.measurement = zeros(most, sizeof(int64_t)),
              .row = zeros(most, sizeof(int64_t)),
              .col = zeros(most, sizeof(int64_t)),
              .value = zeros(most, sizeof(double)),
              .b = zeros(most, sizeof(double))};
  for (int64_t j = 0; j < sensors; j++) {
    for (int64_t i = 0; i < j; i++) {
      double distance = hypot(places[2 * i] - places[2 * j], places[2 * i + 1] - places[2 * j + 1]);
      if (distance > RANGE && j >= ANCHORS) continue;
      add_term(&s, i, i, 1);
      add_term(&s, j, j, 1);
      add_term(&s, i, j, -1);
      add_term(&s, j, i, -1);
      s.b[s.count++] = distance * distance;
    }
  }
  return s;
}

int main(int argc, char **argv) {
  const int64_t sensors = argc > 1 ? whole_number("SENSORS", argv[1], 40, 2000) : 80;
  /* The first three are anchors, at (0, 0), (1, 0) and (0, 1). */
  double *truth = zeros(2 * sensors, sizeof *truth), *found = zeros(2 * sensors, sizeof *found);
  truth[2] = truth[5] = 1;
  for (int64_t k = 2 * ANCHORS; k < 2 * sensors; k++) truth[k] = uniform();
  survey s = measure(truth, sensors);
  printf("%lld sensors, from %lld of their %lld distances\n", (long long)sensors,
         (long long)s.count, (long long)(sensors * (sensors - 1) / 2));

  /* At rank 2 the map can come out folded, which is a local minimum. Spare dimensions give it room
   * to unfold, and the distances then press it flat. */
  rcadmm_solver *solver = solver_of_rank(RANK);
  rcadmm_operator *op;
  rcadmm_solution *solution;
  check(rcadmm_solver_set_int(solver, "psd", 1));
  check(rcadmm_operator_sparse(sensors, sensors, s.count, s.terms, s.measurement, s.row, s.col, 0,
                               s.value, &op));
  check(rcadmm_solve(solver, op, s.b, s.count, &solution));

  /* Distances leave the frame free. The anchors fix it: a coordinate of sensor i is the inner
   * product of p[i] - p[0] with p[axis] - p[0]. */
  for (int64_t i = 0; i < sensors; i++) {
    for (int64_t axis = 1; axis <= 2; axis++) {
      const int64_t row[] = {i, i, 0, 0}, col[] = {axis, 0, axis, 0};
      double x[4];
      check(rcadmm_solution_predict(solution, 4, row, col, 0, x));
      found[2 * i + axis - 1] = x[0] - x[1] - x[2] + x[3];
    }
  }
  double error = relative_error(found, truth, 2 * sensors);

  rcadmm_solution_free(solution);
  rcadmm_operator_free(op);
  rcadmm_solver_free(solver);
  free(s.b);
  free(s.value);
  free(s.col);
  free(s.row);
  free(s.measurement);
  free(found);
  free(truth);
  return verdict(error, 1e-3);
}
