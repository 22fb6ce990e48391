/* Repeatable random numbers. Every case begins with the same state. */
#ifndef RCADMM_TESTS_RANDOM_H
#define RCADMM_TESTS_RANDOM_H

#include <complex.h>
#include <stdbool.h>
#include <stdint.h>

#include "check.h"

void seed_random(uint64_t seed);
/* From 0 to limit - 1. */
int64_t below(int64_t limit);
bool one_in(int64_t odds);
/* From -1 to 1, in each part. */
double complex random_scalar(bool is_complex);
/* `count` scalars, as the library takes them. */
double *random_array(int64_t count, bool is_complex);

#define PICK(array) ((array)[below(LENGTH(array))])

#endif
