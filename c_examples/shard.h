/* One process's block of rows of a noisy low-rank matrix, in place of a file of its own. Every
 * number is a function of its position, so the matrix is the same however it is divided. */
#ifndef RCADMM_EXAMPLES_SHARD_H
#define RCADMM_EXAMPLES_SHARD_H

#include <mpi.h>

#include "common.h"

enum { ENTRIES_PER_ROW = 100 };

typedef struct {
  int64_t all_rows, cols, rank; /* Of the whole matrix. */
  int64_t first_row, rows;      /* This process's block. */
} block;

/* `row` counts within the block. */
typedef struct {
  int64_t count, *row, *col;
  double *value;
} entries;

typedef enum { LEFT_FACTOR, RIGHT_FACTOR, POSITION, NOISE, PROBE } purpose;

/* In [0, 1), by the mixing function of SplitMix64. */
static inline double uniform_at(purpose why, int64_t line, int64_t k) {
  uint64_t z = ((uint64_t)line << 24 | (uint64_t)k << 4 | why) * 0x9e3779b97f4a7c15u;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
  z = (z ^ z >> 27) * 0x94d049bb133111ebu;
  return (double)((z ^ z >> 31) >> 11) / 9007199254740992.0;
}

static inline double truth_at(const block *own, int64_t row, int64_t col) {
  double sum = 0;
  for (int64_t k = 0; k < own->rank; k++) {
    sum += (uniform_at(LEFT_FACTOR, own->first_row + row, k) - 0.5) *
           (uniform_at(RIGHT_FACTOR, col, k) - 0.5);
  }
  return sum;
}

static inline block own_block(int64_t all_rows, int64_t cols, int64_t rank, MPI_Comm comm) {
  int index, size;
  MPI_Comm_rank(comm, &index);
  MPI_Comm_size(comm, &size);
  const int64_t first_row = all_rows * index / size, end = all_rows * (index + 1) / size;
  return (block){all_rows, cols, rank, first_row, end - first_row};
}

/* Each row has one entry in each of ENTRIES_PER_ROW bands of columns. The caller frees all three
 * arrays. */
static inline entries sample_entries(const block *own) {
  const int64_t count = own->rows * ENTRIES_PER_ROW;
  entries e = {count, zeros(count, sizeof *e.row), zeros(count, sizeof *e.col),
               zeros(count, sizeof *e.value)};
  for (int64_t k = 0; k < count; k++) {
    const int64_t row = k / ENTRIES_PER_ROW, band = k % ENTRIES_PER_ROW;
    const int64_t line = own->first_row + row, from = own->cols * band / ENTRIES_PER_ROW;
    const int64_t width = own->cols * (band + 1) / ENTRIES_PER_ROW - from;
    e.row[k] = row;
    e.col[k] = from + (int64_t)(uniform_at(POSITION, line, band) * (double)width);
    e.value[k] = truth_at(own, row, e.col[k]) + 0.01 * (uniform_at(NOISE, line, band) - 0.5);
  }
  return e;
}

/* The relative error at one random cell of each row, over all processes. */
static inline double error_against_truth(const block *own, const rcadmm_solution *solution,
                                         MPI_Comm comm) {
  double sums[2] = {0, 0};
  for (int64_t row = 0; row < own->rows; row++) {
    const int64_t col = (int64_t)(uniform_at(PROBE, own->first_row + row, 0) * (double)own->cols);
    double found, truth = truth_at(own, row, col);
    check(rcadmm_solution_predict(solution, 1, &row, &col, 0, &found));
    sums[0] += (found - truth) * (found - truth);
    sums[1] += truth * truth;
  }
  MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, comm);
  return sqrt(sums[0] / sums[1]);
}

#endif
