/* Trips through the library that allocate in every way it can, for the tests of memory. */
#ifndef RCADMM_TESTS_WORKLOAD_H
#define RCADMM_TESTS_WORKLOAD_H

#include <rcadmm.h>
#include <stdbool.h>

/* Runs `body` as one case for each workload: each operator with each method, the further options,
 * the uses of a solution, and files. */
void for_each_workload(void (*body)(void));

/* Makes the data of the case's workload. */
void prepare_workload(void);
bool workload_uses_files(void);
/* Allocates nothing of its own, frees what it made, and returns the first status that is not OK. */
rcadmm_status run_workload(void);
/* The status is OK, or else out of memory with a message that says so. */
void check_ok_or_out_of_memory(rcadmm_status status);

#endif
