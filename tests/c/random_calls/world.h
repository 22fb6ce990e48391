/* The handles that a sequence of random calls works on, and how it spoils and judges a call. */
#ifndef RCADMM_TESTS_WORLD_H
#define RCADMM_TESTS_WORLD_H

#include "../support/calls.h"
#include "../support/random.h"
#include "../support/verify.h"

typedef struct {
  rcadmm_operator *handle;
  const Problem *problem;
} Operator;

/* The weights are kept to judge the objective by. */
typedef struct {
  rcadmm_solver *handle;
  const double *weights;
  int64_t weights_len;
} Solver;

/* Any of the handles may be NULL. */
typedef struct {
  Operator operators[3];
  Solver solvers[2];
  rcadmm_solution *solutions[3];
  int64_t step, solves, good_solves;
} World;

extern World world;

/* One action at random, and the same now and then from inside a callback. */
void act(void);
void perhaps_call_back(void);

void make_operator(void);
void apply_operator(void);
void make_solver(void);
void set_option(void);
void get_option(void);
void set_weights(void);
void set_start(void);
void set_callbacks(void);
void solve(void);
void complete(void);
void read_solution(void);
void evaluate_solution(void);
void build_solution(void);
void fold_in(void);
void write_and_read(void);

void weigh(Solver *solver, int64_t count);
void join_group(rcadmm_solver *solver);
int32_t on_iteration(const rcadmm_solution *current, void *user);
/* Puts the solution, which may be NULL, in the place of one of the world's. */
void keep(rcadmm_solution *solution);

/* Makes the call, and says whether it succeeded. A failure must bring a message. */
#define TRY(call) (forget_error(), judge(call, #call))
/* Likewise for a call whose `out` is `&handle`, which is NULL exactly if it failed. */
#define TRY_MAKING(handle, call) \
  (handle = not_a_handle(), TRY(call) ? (CHECK(handle), true) : (CHECK(!handle), false))
bool judge(rcadmm_status status, const char *call);

/* Each returns its argument, or now and then an edge value that keeps to the header's contract:
 * a size is never larger than the array, unless it is past the limits. */
int64_t edgy_size(int64_t size);
int64_t edgy_length(int64_t length);
int64_t edgy_base(int64_t index_base);
const char *edgy_key(const char *key);
#define EDGY(pointer) (spoils() ? NULL : (pointer))
bool spoils(void);
/* Rises whenever an argument is spoiled. */
extern int64_t spoiled;

/* These change an array in place, now and then. */
void roughen_values(double *values, int64_t doubles);
void roughen_indices(int64_t *indices, int64_t count);

double edge_real(void);
int64_t edge_int(void);
double *rough_array(int64_t count, bool is_complex);
int64_t *rough_indices(int64_t count, int64_t extent, int64_t index_base);
/* The values agree with the reference, within rounding errors on the scale of `size`. */
void check_values(const double *values, bool is_complex, const double complex *reference,
                  int64_t count, double size);

#endif
