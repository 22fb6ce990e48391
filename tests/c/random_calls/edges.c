/* Edge values, and the odds of meeting them. */
#include <float.h>
#include <math.h>

#include "world.h"

#define SPOILING_ODDS 60

int64_t spoiled;

bool spoils(void) { return one_in(SPOILING_ODDS) && ++spoiled; }

int64_t edgy_size(int64_t size) {
  const int64_t edges[] = {0, size > 0, -1, INT64_MIN, INT64_C(1) << 62, INT64_MAX};
  return spoils() ? PICK(edges) : size;
}

int64_t edgy_length(int64_t length) {
  const int64_t edges[] = {0, length - 1, -1, INT64_MIN};
  return spoils() ? PICK(edges) : length;
}

int64_t edgy_base(int64_t index_base) { return spoils() ? edge_int() : index_base; }

const char *edgy_key(const char *key) {
  const char *const edges[] = {NULL, "", "RANK", "rank ", "\xff\xfe", "%s%n", "r\xc3\xa4nk"};
  return spoils() ? PICK(edges) : key;
}

double edge_real(void) {
  const double edges[] = {0,      -0.0,  1,     -1,   NAN,  INFINITY, -INFINITY, 5e-324,  1e-310,
                          1e-160, 1e-30, 1e-12, 1e12, 1e30, 1e160,    1e300,     DBL_MIN, DBL_MAX};
  return PICK(edges);
}

int64_t edge_int(void) {
  const int64_t edges[] = {0, 1, 2, -1, 1024, 1000000, INT32_MAX, UINT32_MAX, INT64_MAX, INT64_MIN};
  return PICK(edges);
}

void roughen_values(double *values, int64_t doubles) {
  if (doubles == 0 || !one_in(4)) return;
  double edge = edge_real();
  switch (below(4)) {
    case 0: values[below(doubles)] = edge; break;
    case 1:
      for (int64_t k = 0; k < doubles; k++) values[k] = edge;
      break;
    default:
      for (int64_t k = 0; k < doubles; k++) values[k] *= edge;
  }
}

void roughen_indices(int64_t *indices, int64_t count) {
  if (count > 0 && one_in(SPOILING_ODDS)) indices[below(count)] = edge_int();
}

double *rough_array(int64_t count, bool is_complex) {
  double *values = random_array(count, is_complex);
  roughen_values(values, count * (1 + is_complex));
  return values;
}

int64_t *rough_indices(int64_t count, int64_t extent, int64_t index_base) {
  int64_t *indices = NEW(int64_t, count);
  for (int64_t k = 0; k < count; k++) indices[k] = index_base + below(extent);
  roughen_indices(indices, count);
  return indices;
}
