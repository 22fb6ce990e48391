/* Actions on solvers. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "world.h"

void make_solver(void) {
  Solver *slot = &PICK(world.solvers);
  rcadmm_solver_free(slot->handle);
  *slot = (Solver){NULL, NULL, 0};
  if (!TRY(rcadmm_solver_new(EDGY(&slot->handle)))) return;
  OK(rcadmm_solver_set_int(slot->handle, "rank", below(4)));
  if (one_in(2)) OK(rcadmm_solver_set_text(slot->handle, "method", PICK(METHODS)));
}

static void on_log(const char *line, void *user) {
  (void)user;
  CHECK(line && !strchr(line, '\n'));
  /* Other iterations may have a line only because a second has passed. Text counts as 0. */
  long iteration = strtol(line, NULL, 10);
  if (iteration == 1 || iteration % 100 == 0) perhaps_call_back();
}

/* A limit that ran out in mid-solve would leave the rest of the sequence to the clock. So it has
 * run out at the start, or never does. */
static void settle_time_limit(rcadmm_solver *solver) {
  double limit;
  OK(rcadmm_solver_get_real(solver, "time_limit", &limit));
  if (limit > 1e-12 && limit < 1e6) {
    OK(rcadmm_solver_set_real(solver, "time_limit", limit < 1e-3 ? DBL_MIN : 1e6));
  }
}

void set_option(void) {
  rcadmm_solver *solver = PICK(world.solvers).handle;
  const char *key, *text;
  int32_t type;
  OK(rcadmm_option_info(below(rcadmm_option_count()), &key, &type, NULL));
  /* So that `verbose` prints nothing. */
  TRY(rcadmm_solver_set_log(solver, on_log, NULL));
  if (one_in(10)) {
    TRY(rcadmm_solver_reset(EDGY(solver), edgy_key(key)));
    return;
  }
  int32_t setter = one_in(10) ? (int32_t)below(3) : type;
  if (setter == RCADMM_TYPE_INT) {
    int64_t value = one_in(5) ? edge_int() : one_in(3) ? below(8) : below(2), stored;
    if (TRY(rcadmm_solver_set_int(EDGY(solver), edgy_key(key), value)) && setter == type) {
      OK(rcadmm_solver_get_int(solver, key, &stored));
      CHECK(stored == value);
    }
  } else if (setter == RCADMM_TYPE_REAL) {
    double value = one_in(3) ? edge_real() : pow(10, (double)(2 - below(9))), stored;
    if (TRY(rcadmm_solver_set_real(EDGY(solver), edgy_key(key), value)) && setter == type) {
      OK(rcadmm_solver_get_real(solver, key, &stored));
      CHECK(stored == value);
    }
    /* `trace` alone is refused. */
    if (strcmp(key, "trace") == 0) TRY(rcadmm_solver_set_int(solver, "psd", 1));
  } else {
    const char *value = edgy_key(one_in(2) ? PICK(METHODS) : one_in(2) ? "dense" : "subspace");
    if (TRY(rcadmm_solver_set_text(EDGY(solver), edgy_key(key), value))) {
      OK(rcadmm_solver_get_text(solver, key, &text));
      CHECK(strcmp(text, value) == 0);
    }
  }
  if (solver) settle_time_limit(solver);
  /* Predictions are checked against the factors, which bounds do not change. */
  if (strcmp(key, "lower") == 0 || strcmp(key, "upper") == 0) TRY(rcadmm_solver_reset(solver, key));
}

void get_option(void) {
  const rcadmm_solver *solver = PICK(world.solvers).handle;
  const char *key = "rank", *text;
  int32_t type;
  int64_t integer;
  double real;
  int64_t index = edgy_size(below(rcadmm_option_count()));
  TRY(rcadmm_option_info(index, EDGY(&key), EDGY(&type), EDGY(&text)));
  int answers = TRY(rcadmm_solver_get_int(EDGY(solver), edgy_key(key), EDGY(&integer)));
  answers += TRY(rcadmm_solver_get_real(EDGY(solver), edgy_key(key), EDGY(&real)));
  answers += TRY(rcadmm_solver_get_text(EDGY(solver), edgy_key(key), EDGY(&text)));
  CHECK(answers <= 1);
}

void weigh(Solver *solver, int64_t count) {
  double *weights = random_array(count, false);
  for (int64_t k = 0; k < count; k++) weights[k] = one_in(8) ? 0 : 1 + weights[k];
  roughen_values(weights, count);
  weights = EDGY(weights);
  count = edgy_size(count);
  if (TRY(rcadmm_solver_set_weights(solver->handle, weights, count))) {
    *solver = (Solver){solver->handle, weights, count};
  }
}

void set_weights(void) {
  Solver *solver = &PICK(world.solvers);
  weigh(solver, below(4));
}

void set_start(void) {
  const rcadmm_solution *start = PICK(world.solutions);
  rcadmm_solver *solver = PICK(world.solvers).handle;
  TRY(rcadmm_solver_set_start(solver, start));
}

static int32_t unreliable_sum(double *values, int64_t count, void *user) {
  perhaps_call_back();
  return one_in(5000) || sum_alone(values, count, user);
}

void join_group(rcadmm_solver *solver) {
  TRY(rcadmm_solver_set_group(EDGY(solver), edgy_size(0), edgy_size(1), EDGY(unreliable_sum),
                              NULL));
}

void set_callbacks(void) {
  rcadmm_solver *solver = PICK(world.solvers).handle;
  TRY(rcadmm_solver_set_callback(EDGY(solver), one_in(4) ? NULL : on_iteration, NULL));
  if (one_in(10)) join_group(solver);
}
