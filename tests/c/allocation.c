/* With malloc replaced: each large allocation fails in turn, and ADMM iterates without any. */
#include <stdlib.h>

#include "support/calls.h"
#include "support/workload.h"

#ifdef __GLIBC__
#include <errno.h>
#include <execinfo.h>
#include <string.h>

/* Rust aborts if a box, a message or a file's fixed buffer cannot be allocated. Whatever grows with
 * the problem passes these sizes in the workloads. */
enum { LARGE = 4096, LARGE_FOR_FILES = 8193 };

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *block);

static enum { GRANTING, BRANCHING, REFUSING } mode;
static size_t large = LARGE;
static bool failure_lasts, is_branch;
static int64_t large_allocations, live_blocks;

/* A loop makes the same request hundreds of times, so only the first few from each call stack are
 * refused. RCADMM_TEST_REPEATS raises their number. */
static int64_t repeats, requests_by_stack[1 << 16];

static bool is_worth_refusing(void) {
  void *frames[64];
  uint64_t hash = 0;
  for (int k = backtrace(frames, LENGTH(frames)); k-- > 0;) {
    hash = (hash ^ (uintptr_t)frames[k]) * 0x9e3779b97f4a7c15u;
  }
  return requests_by_stack[hash >> 48]++ < repeats;
}

/* At each large request the process forks. The child is refused, and the parent goes on to the
 * next request, so that all are tried in one pass. */
static bool refuses(size_t size) {
  if (size < large) return false;
  large_allocations++;
  if (mode != BRANCHING) return mode == REFUSING;
  mode = GRANTING;
  if (!has_failed() && is_worth_refusing()) {
    note("refusing allocation %d, of %zu bytes%s", (int)large_allocations, size,
         failure_lasts ? ", and all later ones" : "");
    pid_t child = fork_case();
    if (child == 0) {
      is_branch = true;
      mode = failure_lasts ? REFUSING : GRANTING;
      return true;
    }
    await_case(child);
  }
  mode = BRANCHING;
  return false;
}

static void *counted(void *block) {
  live_blocks += block != NULL;
  return block;
}

void *malloc(size_t size) { return refuses(size) ? NULL : counted(__libc_malloc(size)); }

void *calloc(size_t count, size_t size) {
  return refuses(count * size) ? NULL : counted(__libc_calloc(count, size));
}

void *realloc(void *block, size_t size) {
  if (!block) return malloc(size);
  return refuses(size) ? NULL : __libc_realloc(block, size);
}

int posix_memalign(void **block, size_t alignment, size_t size) {
  *block = refuses(size) ? NULL : counted(__libc_memalign(alignment, size));
  return *block ? 0 : ENOMEM;
}

void free(void *block) {
  live_blocks -= block != NULL;
  __libc_free(block);
}

static void run_branching(void) {
  memset(requests_by_stack, 0, sizeof requests_by_stack);
  large_allocations = 0;
  mode = BRANCHING;
  rcadmm_status status = run_workload();
  mode = GRANTING;
  if (!is_branch) OK(status);
  check_ok_or_out_of_memory(status);
  CHECK(large_allocations > 0);
}

/* The first pass meets the buffers that a thread allocates once, and the second looks for leaks. */
static void each_large_allocation_fails_in_turn(void) {
  prepare_workload();
  if (workload_uses_files()) large = LARGE_FOR_FILES;
  run_branching();
  if (is_branch) return;

  int64_t before = live_blocks;
  failure_lasts = true;
  run_branching();
  CHECK_THAT(live_blocks == before, "%d blocks leaked", (int)(live_blocks - before));
}

enum { WARM_UP = 3, ITERATIONS = 9 };

static Kind kind;
static const char *options;

/* The first iterations may still be sizing their scratch space. */
static int64_t allocations_of(const Problem *problem, int iterations) {
  rcadmm_solver *solver = solver_with("%s rank=3 threads=1 tol=0 max_iter=%d", options, iterations);
  int64_t before = large_allocations;
  rcadmm_solution *solution = solved(problem, solver);
  int64_t made = large_allocations - before;
  CHECK(int_of(solution, "iterations") == iterations && says(solution, "phase", "admm"));
  rcadmm_solution_free(solution);
  rcadmm_solver_free(solver);
  return made;
}

static void iterating_allocates_nothing_large(void) {
  bool is_costly = kind == DENSE || kind == RANK_ONE || kind == PAULI;
  const Problem *problem = is_costly ? problem_new(kind, false, 32, 24, 520)
                                     : problem_new(kind, false, 200, 180, 1100);
  allocations_of(problem, 1);
  int64_t few = allocations_of(problem, WARM_UP), more = allocations_of(problem, ITERATIONS);
  CHECK_THAT(few > 0 && more == few, "%d large allocations in %d iterations, but %d in %d",
             (int)few, WARM_UP, (int)more, ITERATIONS);
}

int main(void) {
  repeats = setting("RCADMM_TEST_REPEATS", 3);
  for_each_workload(each_large_allocation_fails_in_turn);
  /* A dense SVD allocates its factors anew, but is the default only for small matrices. */
  const char *const loops[] = {"method=admm svd=subspace", "method=auto polish=0"};
  for (kind = 0; kind < KIND_COUNT; kind++) {
    for (int k = 0; k < LENGTH(loops); k++) {
      options = loops[k];
      run_case(iterating_allocates_nothing_large, "iterating on %s, %s", KIND_NAMES[kind], options);
    }
  }
  return summary();
}

#else

int main(void) {
  skip("failing allocations", "replacing malloc needs glibc");
  return summary();
}

#endif
