/* Random sequences of calls, with edge values, over the whole interface. Each call gives a valid
 * result, or a status with a message.
 *
 * RCADMM_TEST_SEED is the first seed, RCADMM_TEST_SEQUENCES the number of consecutive seeds, and
 * RCADMM_TEST_LENGTH the number of actions in each sequence. Nothing that draws a number depends on
 * the clock, so a seed replays. */
#include <inttypes.h>
#include <string.h>

#include "world.h"

World world;
static int64_t seed, length;

bool judge(rcadmm_status status, const char *call) {
  if (status == RCADMM_OK) return true;
  CHECK_THAT(status > RCADMM_OK && status < RCADMM_ERROR_INTERNAL && has_new_error(),
             "status %d and \"%s\" from %s", status, rcadmm_last_error(), call);
  return false;
}

void check_values(const double *values, bool is_complex, const double complex *reference,
                  int64_t count, double size) {
  /* Nearer to overflow, or past it, the order of the sums decides the result. */
  if (!(size < 1e290)) return;
  double complex *errors = unpacked(values, count, is_complex);
  for (int64_t k = 0; k < count; k++) errors[k] -= reference[k];
  CHECK_THAT(norm_of(errors, count) <= 1e-10 * size + 1e-150,
             "the values are off by %g, on a scale of %g", norm_of(errors, count), size);
}

void keep(rcadmm_solution *solution) {
  if (!solution) return;
  rcadmm_solution **slot = &PICK(world.solutions);
  rcadmm_solution_free(*slot);
  *slot = solution;
}

#define ACTION(function, weight) {#function, function, weight}

void act(void) {
  static const struct {
    const char *name;
    void (*run)(void);
    int weight;
  } actions[] = {
      ACTION(make_operator, 20),    ACTION(apply_operator, 6),    ACTION(make_solver, 14),
      ACTION(set_option, 40),       ACTION(get_option, 2),        ACTION(set_weights, 2),
      ACTION(set_start, 2),         ACTION(set_callbacks, 6),     ACTION(solve, 40),
      ACTION(complete, 6),          ACTION(read_solution, 4),     ACTION(fold_in, 6),
      ACTION(build_solution, 6),    ACTION(evaluate_solution, 6), ACTION(write_and_read, 1),
  };
  int total = 0, chosen = 0;
  for (int k = 0; k < LENGTH(actions); k++) {
    total += actions[k].weight;
    if (below(total) < actions[k].weight) chosen = k;
  }
  note("action %" PRId64 " (%s)", ++world.step, actions[chosen].name);
  actions[chosen].run();
}

void perhaps_call_back(void) {
  static bool inside;
  if (inside || !one_in(200)) return;
  char *outer = strcpy(NEW(char, (int64_t)strlen(noted()) + 1), noted());
  inside = true;
  act();
  inside = false;
  note("%s", outer);
}

static void sequence(void) {
  seed_random((uint64_t)seed);
  while (world.step < length && !has_failed()) act();
  /* A library that refused everything would pass the rest. */
  CHECK(world.solves < 100 || world.good_solves > world.solves / 10);
  for (int k = 0; k < LENGTH(world.solvers); k++) rcadmm_solver_free(world.solvers[k].handle);
  for (int k = 0; k < LENGTH(world.operators); k++) rcadmm_operator_free(world.operators[k].handle);
  for (int k = 0; k < LENGTH(world.solutions); k++) rcadmm_solution_free(world.solutions[k]);
}

int main(void) {
  int64_t first = setting("RCADMM_TEST_SEED", 1), count = setting("RCADMM_TEST_SEQUENCES", 20);
  length = setting("RCADMM_TEST_LENGTH", 600);
  for (seed = first; seed - first < count; seed++) run_case(sequence, "seed %" PRId64, seed);
  return summary();
}
