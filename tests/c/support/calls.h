/* Calls to the library whose status is checked. */
#ifndef RCADMM_TESTS_CALLS_H
#define RCADMM_TESTS_CALLS_H

#include <rcadmm.h>

#include "check.h"
#include "problem.h"

/* The case ends here if the call fails. */
#define OK(call) require_ok(call, __FILE__, __LINE__)
/* The call gives RCADMM_ERROR_`code`, and a message of its own that holds `words`. */
#define REFUSED(call, code, words) \
  (forget_error(), check_refusal(call, RCADMM_ERROR_##code, words, __FILE__, __LINE__))
/* Likewise for a call whose `out` is `&handle`, which it must set to NULL. */
#define NOT_MADE(handle, call, code, words) \
  (handle = not_a_handle(), REFUSED(call, code, words), CHECK(handle == NULL))

void require_ok(rcadmm_status status, const char *file, int line);
void check_refusal(rcadmm_status status, rcadmm_status expected, const char *words,
                   const char *file, int line);
/* Replaces the last error by a marker, so that a stale message is not taken for a new one. */
void forget_error(void);
bool has_new_error(void);
void *not_a_handle(void);

/* A solver with options such as "rank=2 method=admm". */
rcadmm_solver *solver_with(const char *options, ...) PRINTF_LIKE(1);
rcadmm_operator *operator_of(const Problem *problem);
rcadmm_solution *solved(const Problem *problem, const rcadmm_solver *solver);
/* The all-reduce of a group of one. */
int32_t sum_alone(double *values, int64_t count, void *user);

int64_t int_of(const rcadmm_solution *solution, const char *key);
double real_of(const rcadmm_solution *solution, const char *key);
const char *text_of(const rcadmm_solution *solution, const char *key);
bool says(const rcadmm_solution *solution, const char *key, const char *text);

#endif
