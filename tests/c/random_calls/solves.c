/* The actions that solve. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "world.h"

#define MOST_WATCHED_ITERATIONS 300

int32_t on_iteration(const rcadmm_solution *current, void *user) {
  (void)user;
  if (one_in(10)) verify_form(current);
  if (one_in(100)) {
    rcadmm_solution *copy;
    OK(rcadmm_solution_copy(current, &copy));
    keep(copy);
  }
  perhaps_call_back();
  return one_in(100) || int_of(current, "iterations") >= MOST_WATCHED_ITERATIONS;
}

/* A caller may ask for a solve without end. Any other must end by itself. */
static void stop_if_endless(rcadmm_solver *solver) {
  int64_t max_iter, restarts;
  OK(rcadmm_solver_get_int(solver, "max_iter", &max_iter));
  OK(rcadmm_solver_get_int(solver, "restarts", &restarts));
  if (max_iter > 2000 || restarts > 10) OK(rcadmm_solver_set_callback(solver, on_iteration, NULL));
}

/* So that a failure says which options brought it about. */
static void note_options(const Solver *solver, bool has_start) {
  char text[400] = "";
  for (int64_t index = 0; index < rcadmm_option_count(); index++) {
    const char *key, *choice;
    int32_t type;
    int64_t integer = 0;
    double real = 0;
    OK(rcadmm_option_info(index, &key, &type, NULL));
    size_t used = strlen(text);
    if (type == RCADMM_TYPE_TEXT) {
      OK(rcadmm_solver_get_text(solver->handle, key, &choice));
      snprintf(text + used, sizeof text - used, " %s=%s", key, choice);
      continue;
    }
    OK(type == RCADMM_TYPE_INT ? rcadmm_solver_get_int(solver->handle, key, &integer)
                               : rcadmm_solver_get_real(solver->handle, key, &real));
    real += (double)integer;
    if (real >= 0) snprintf(text + used, sizeof text - used, " %s=%g", key, real);
  }
  double weights = norm_of(unpacked(solver->weights, solver->weights_len, false),
                           solver->weights_len);
  note("action %d, a solve with |weights| %g%s and%s", (int)world.step, weights,
       has_start ? ", a start" : "", text);
}

/* Weights, a start and a group that are set blindly seldom suit, so most are set here. */
static Solver prepared_solver(const Problem *p, int64_t weights_len) {
  Solver *solver = &PICK(world.solvers);
  if (!solver->handle) return *solver;
  stop_if_endless(solver->handle);
  if (one_in(10)) return *solver;

  OK(rcadmm_solver_set_weights(solver->handle, solver->weights = NULL, solver->weights_len = 0));
  if (one_in(4)) weigh(solver, weights_len);

  rcadmm_solution *start = NULL;
  if (one_in(4)) {
    bool is_complex = p->is_complex && one_in(2);
    int64_t rank = 1 + below(5);
    const double *left = rough_array(p->rows * rank, is_complex);
    TRY(EITHER(rcadmm_solution_from_factors, is_complex)(
        p->rows, p->cols, rank, left, random_array(p->cols * rank, is_complex), &start));
  }
  OK(rcadmm_solver_set_start(solver->handle, start));
  note_options(solver, start != NULL);
  rcadmm_solution_free(start);

  OK(rcadmm_solver_set_group(solver->handle, 0, 1, NULL, NULL));
  if (p->kind == SHARD && one_in(2)) join_group(solver->handle);
  return *solver;
}

static void verify_result(const rcadmm_solution *solution, const Problem *p,
                          const double *weights) {
  verify_fit(solution, p, weights);
  CHECK(!says(solution, "stop_reason", "running") && !says(solution, "stop_reason", "none"));
  world.good_solves++;
}

void solve(void) {
  Operator op = PICK(world.operators);
  if (!op.handle) return;
  Problem p = *op.problem;
  bool is_complex = one_in(8) ? !p.is_complex : p.is_complex;
  int64_t doubles = p.count * (1 + is_complex);
  double *b = random_array(p.count, is_complex);
  if (is_complex == p.is_complex) memcpy(b, p.b, (size_t)doubles * sizeof *b);
  roughen_values(b, doubles);
  Solver solver = prepared_solver(&p, p.count);

  rcadmm_solution *solution;
  world.solves++;
  if (!TRY_MAKING(solution, EITHER(rcadmm_solve, is_complex)(EDGY(solver.handle), EDGY(op.handle),
                                                             EDGY(b), edgy_size(p.count),
                                                             &solution))) {
    return;
  }
  p.b = b;
  p.b_is_complex = is_complex;
  verify_result(solution, &p, solver.weights);
  keep(solution);
}

void complete(void) {
  int64_t rows = 1 + below(8), cols = one_in(3) ? rows : 1 + below(8), cells = rows * cols;
  bool is_complex = one_in(3);
  int64_t parts = 1 + is_complex;
  size_t cell_bytes = (size_t)parts * sizeof(double);
  double *given = rough_array(cells, is_complex), *x = NEW(double, cells * parts);
  for (int64_t cell = 0; cell < cells; cell++) {
    if (one_in(4)) given[cell * parts + below(parts)] = NAN;
  }
  memcpy(x, given, (size_t)cells * cell_bytes);
  Problem p = {.kind = ENTRIES, .is_complex = is_complex, .rows = rows, .cols = cols};
  Solver solver = prepared_solver(&p, cells);

  rcadmm_solution *solution;
  int64_t rows_given = edgy_size(rows), cols_given = edgy_size(cols);
  world.solves++;
  if (!TRY_MAKING(solution, EITHER(rcadmm_complete, is_complex)(EDGY(solver.handle), rows_given,
                                                                cols_given, EDGY(x), &solution))) {
    CHECK(memcmp(x, given, (size_t)cells * cell_bytes) == 0);
    return;
  }
  p.rows = rows_given;
  p.cols = cols_given;
  p.row = NEW(int64_t, cells);
  p.col = NEW(int64_t, cells);
  p.b = NEW(double, cells * parts);
  p.b_is_complex = is_complex;
  double size, *weights = NEW(double, cells);
  const double complex *fit = predicted_cells(solution, &size);
  for (int64_t cell = 0; cell < p.rows * p.cols; cell++) {
    const double *value = given + cell * parts;
    if (isnan(value[0]) || isnan(value[parts - 1])) {
      check_values(x + cell * parts, is_complex, fit + cell, 1, size);
      continue;
    }
    CHECK(memcmp(x + cell * parts, value, cell_bytes) == 0);
    memcpy(p.b + p.count * parts, value, cell_bytes);
    weights[p.count] = solver.weights ? solver.weights[cell] : 1;
    p.row[p.count] = cell % p.rows;
    p.col[p.count++] = cell / p.rows;
  }
  verify_result(solution, &p, weights);
  keep(solution);
}
