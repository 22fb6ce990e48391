#include "random.h"

static uint64_t state;

void seed_random(uint64_t seed) { state = seed; }

/* SplitMix64, whose streams differ from the first draw even for consecutive seeds. */
static uint64_t next(void) {
  uint64_t bits = state += 0x9e3779b97f4a7c15u;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu;
  return bits ^ bits >> 31;
}

static double centred(void) { return (double)(next() >> 11) * 0x1p-52 - 1; }

int64_t below(int64_t limit) { return (int64_t)(next() % (uint64_t)limit); }

bool one_in(int64_t odds) { return below(odds) == 0; }

double complex random_scalar(bool is_complex) {
  double real = centred();
  return is_complex ? real + centred() * I : real;
}

double *random_array(int64_t count, bool is_complex) {
  int64_t doubles = count * (1 + is_complex);
  double *values = NEW(double, doubles);
  for (int64_t k = 0; k < doubles; k++) values[k] = centred();
  return values;
}
