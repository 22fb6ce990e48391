/* Counts checks over all processes: one passes only if it holds on each of them. */
#ifndef RCADMM_TESTS_MPI_HARNESS_H
#define RCADMM_TESTS_MPI_HARNESS_H

#include <rcadmm_mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static int process, processes, passed, failed;
/* What is being tested, for the message of a failure. */
static char subject[200];

#define DESCRIBE(...) snprintf(subject, sizeof subject, __VA_ARGS__)
#define EXPECT(condition) expect(condition, #condition, __FILE__, __LINE__)

static inline bool expect(bool holds, const char *text, const char *file, int line) {
  if (!holds) fprintf(stderr, "%s:%d: process %d: %s: %s\n", file, line, process, subject, text);
  int everywhere = holds;
  MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_LAND, MPI_COMM_WORLD);
  *(everywhere ? &passed : &failed) += 1;
  return everywhere;
}

static inline bool is_last(void) { return process == processes - 1; }

static inline void begin_tests(void) {
  int provided;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &process);
  MPI_Comm_size(MPI_COMM_WORLD, &processes);
}

static inline int end_tests(void) {
  if (process == 0) printf("%d passed, %d failed\n", passed, failed);
  MPI_Finalize();
  return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

#endif
