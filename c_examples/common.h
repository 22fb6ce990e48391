/* What the examples share: errors, memory, arguments and repeatable random numbers. */
#ifndef RCADMM_EXAMPLES_COMMON_H
#define RCADMM_EXAMPLES_COMMON_H

#include <math.h>
#include <rcadmm.h>
#include <stdio.h>
#include <stdlib.h>

#define PI 3.14159265358979323846

static inline void check(rcadmm_status status) {
  if (status != RCADMM_OK) {
    fprintf(stderr, "error: %s\n", rcadmm_last_error());
    exit(EXIT_FAILURE);
  }
}

static inline void *zeros(int64_t count, size_t size) {
  void *block = calloc(count > 0 ? (size_t)count : 1, size);
  if (!block) {
    fputs("error: out of memory\n", stderr);
    exit(EXIT_FAILURE);
  }
  return block;
}

/* The argument `text`, which a message calls `name`. */
static inline int64_t whole_number(const char *name, const char *text, long least, long most) {
  char *end;
  long value = strtol(text, &end, 10);
  if (end == text || *end || value < least || value > most) {
    fprintf(stderr, "error: %s is \"%s\", but must be a whole number from %ld to %ld\n", name, text,
            least, most);
    exit(EXIT_FAILURE);
  }
  return value;
}

static inline rcadmm_solver *solver_of_rank(int64_t rank) {
  rcadmm_solver *solver;
  check(rcadmm_solver_new(&solver));
  check(rcadmm_solver_set_int(solver, "rank", rank));
  return solver;
}

/* In (0, 1), from a 64-bit linear congruential generator. */
static inline double uniform(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return ((double)(state >> 12) + 0.5) / 4503599627370496.0;
}

static inline double normal(void) {
  double radius = sqrt(-2 * log(uniform()));
  return radius * cos(2 * PI * uniform());
}

/* A product of two standard normal factors. The caller frees it. */
static inline double *random_low_rank(int64_t rows, int64_t cols, int64_t rank) {
  double *x = zeros(rows * cols, sizeof *x), *left = zeros(rows, sizeof *left);
  for (int64_t k = 0; k < rank; k++) {
    for (int64_t i = 0; i < rows; i++) left[i] = normal();
    for (int64_t j = 0; j < cols; j++) {
      double right = normal();
      for (int64_t i = 0; i < rows; i++) x[i + j * rows] += left[i] * right;
    }
  }
  free(left);
  return x;
}

/* |x - truth| / |truth|, over `count` doubles. */
static inline double relative_error(const double *x, const double *truth, int64_t count) {
  double error = 0, size = 0;
  for (int64_t k = 0; k < count; k++) {
    error += (x[k] - truth[k]) * (x[k] - truth[k]);
    size += truth[k] * truth[k];
  }
  return sqrt(error / size);
}

/* Prints the error, and returns the program's exit status. NaN fails. */
static inline int verdict(double error, double limit) {
  printf("relative error %.1e%s\n", error, error <= limit ? "" : ", which is too large");
  return error <= limit ? EXIT_SUCCESS : EXIT_FAILURE;
}

#endif
