/* A callback's stop and `time_limit` take effect in every phase. Promptness is judged by counting
 * the iterations and the operator's products that follow, never by the clock. */
#include <math.h>

#include "support/calls.h"
#include "support/verify.h"

/* Finishing an iteration and reporting on the result take a few products. */
#define MOST_PRODUCTS_AFTER_A_STOP 100

typedef struct {
  Kind kind;
  const char *options, *phase;
} Scene;

/* A tight `tol` on noisy data takes `auto` into the polish. */
static const Scene SCENES[] = {
    {ENTRIES, "rank=2", "admm"},
    {ENTRIES, "rank=0", "tune"},
    {ENTRIES, "rank=2 offsets=1", "polish"},
    {ENTRIES, "rank=3 tune=1 restarts=2 tol=1e-12", "polish"},
    {ENTRIES, "rank=2 tol=0", "polish"},
    {ENTRIES, "rank=2 method=admm restarts=2", "admm"},
    {ENTRIES, "rank=0 method=admm", "tune"},
    {ENTRIES, "rank=2 method=niht", "niht"},
    {ENTRIES, "method=nn-admm", "admm"},
    {FOURIER, "rank=0", "tune"},
    {CALLBACK, "rank=2 method=admm max_iter=10", "admm"},
    {FACTOR_CALLBACK, "rank=0", "tune"},
    {FACTOR_CALLBACK, "rank=4 ridge=0 tol=1e-14 max_iter=150", "polish"},
    {FACTOR_CALLBACK, "rank=2 method=niht max_iter=30", "niht"},
    {FACTOR_CALLBACK, "method=nn-admm max_iter=10", "admm"},
};

static Scene scene;
static int64_t iterations, products, stop_at, products_at_stop;
static int64_t first_in_phase, last_in_phase, nap_at_product;
static double nap;

static void take_nap(void) {
  sleep_for(nap);
  products_at_stop = products;
}

static int32_t count_product(const char *callback, double *out, int64_t length) {
  (void)callback, (void)out, (void)length;
  if (++products == nap_at_product) {
    stop_at = iterations;
    take_nap();
  }
  return 0;
}

static int32_t survey(const rcadmm_solution *current, void *user) {
  (void)user;
  CHECK(int_of(current, "iterations") == ++iterations && says(current, "stop_reason", "running"));
  if (says(current, "phase", scene.phase)) {
    last_in_phase = iterations;
    if (!first_in_phase) first_in_phase = iterations;
  }
  return 0;
}

static int32_t stop(const rcadmm_solution *current, void *user) {
  (void)current, (void)user;
  if (++iterations == stop_at) products_at_stop = products;
  return iterations == stop_at;
}

static int32_t outstay_the_limit(const rcadmm_solution *current, void *user) {
  (void)current, (void)user;
  if (++iterations != stop_at) return 0;
  /* Where the products can be seen, the time runs out inside the next iteration. */
  if (products > 0) {
    nap_at_product = products + 1;
  } else {
    take_nap();
  }
  return 0;
}

static Problem *problem;

static rcadmm_solution *solved_with(rcadmm_iteration_fn callback, double time_limit) {
  rcadmm_solver *solver = solver_with("%s time_limit=%g", scene.options, time_limit);
  OK(rcadmm_solver_set_callback(solver, callback, NULL));
  iterations = products = nap_at_product = 0;
  products_at_stop = -1;
  rcadmm_solution *solution = solved(problem, solver);
  rcadmm_solver_free(solver);
  return solution;
}

static void draw_problem(void) {
  problem = problem_new(scene.kind, false, 16, 12, 130);
  problem->after_product = count_product;
}

/* Returns the number of iterations of an undisturbed solve. */
static int64_t set_the_scene(void) {
  draw_problem();
  rcadmm_solution_free(solved_with(survey, INFINITY));
  CHECK_THAT(first_in_phase > 0, "the solve never reaches the phase");
  if (has_failed()) end_case();
  return iterations;
}

static void check_stopped(rcadmm_solution *solution, const char *reason) {
  CHECK_THAT(says(solution, "stop_reason", reason), "stopped by %s",
             text_of(solution, "stop_reason"));
  CHECK(int_of(solution, "iterations") == iterations && !int_of(solution, "converged"));
  CHECK_THAT(products - products_at_stop <= MOST_PRODUCTS_AFTER_A_STOP, "%d products followed",
             (int)(products - products_at_stop));
  verify_fit(solution, problem, NULL);
  rcadmm_solution_free(solution);
}

static void stop_at_iteration(int64_t iteration) {
  note("iteration %d", (int)iteration);
  stop_at = iteration;
  check_stopped(solved_with(stop, INFINITY), "callback");
  CHECK(iterations == iteration);
}

static void a_callback_stops_it(void) {
  int64_t total = set_the_scene();
  for (int64_t iteration = 1; iteration < total; iteration += 1 + iteration / 2) {
    stop_at_iteration(iteration);
  }
  stop_at_iteration(first_in_phase);
  stop_at_iteration(last_in_phase);
}

static int32_t interrupt(void *calls) { return ++*(int64_t *)calls == stop_at; }

static void an_interrupt_stops_it_as_a_callback_does(void) {
  set_the_scene();
  stop_at = first_in_phase + (last_in_phase - first_in_phase) / 2;
  rcadmm_solution *expected = solved_with(stop, INFINITY);
  for (int with_callback = 0; with_callback < 2; with_callback++) {
    int64_t calls = iterations = 0;
    rcadmm_solver *solver = solver_with("%s", scene.options);
    OK(rcadmm_solver_set_callback(solver, with_callback ? survey : NULL, NULL));
    OK(rcadmm_solver_set_interrupt(solver, interrupt, &calls));
    rcadmm_solution *solution = solved(problem, solver);
    CHECK(calls == stop_at && iterations == (with_callback ? stop_at : 0));
    CHECK(says(solution, "stop_reason", "callback") && same_bits(solution, expected));
    rcadmm_solution_free(solution);
    rcadmm_solver_free(solver);
  }
  rcadmm_solution_free(expected);
}

static void the_time_limit_stops_it(void) {
  set_the_scene();
  /* On a slow machine the time may run out before the phase begins: then allow more. */
  for (nap = 0.02;; nap *= 2) {
    stop_at = first_in_phase;
    rcadmm_solution *solution = solved_with(outstay_the_limit, nap);
    if (products_at_stop >= 0 && iterations >= first_in_phase) {
      check_stopped(solution, "time_limit");
      CHECK(iterations <= stop_at + (nap_at_product > 0));
      return;
    }
    CHECK(says(solution, "stop_reason", "time_limit"));
    rcadmm_solution_free(solution);
    if (has_failed()) return;
  }
}

static void no_time_at_all_still_gives_a_solution(void) {
  draw_problem();
  rcadmm_solution *solution = solved_with(survey, 1e-300);
  CHECK(iterations <= 1 && says(solution, "stop_reason", "time_limit"));
  CHECK(!int_of(solution, "converged"));
  verify_fit(solution, problem, NULL);
  rcadmm_solution_free(solution);
}

int main(void) {
  for (int k = 0; k < LENGTH(SCENES); k++) {
    scene = SCENES[k];
    const char *kind = KIND_NAMES[scene.kind];
    run_case(a_callback_stops_it, "a stop of %s, %s", kind, scene.options);
    run_case(an_interrupt_stops_it_as_a_callback_does, "an interrupt of %s, %s", kind,
             scene.options);
    run_case(the_time_limit_stops_it, "a limit in %s of %s, %s", scene.phase, kind, scene.options);
    run_case(no_time_at_all_still_gives_a_solution, "no time for %s, %s", kind, scene.options);
  }
  return summary();
}
