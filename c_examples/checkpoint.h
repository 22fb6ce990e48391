/* The factors of a matrix that processes share by rows, in one file on a file system that all see.
 *
 * The file holds three int64_t (rows, columns, rank), then V * diag(s) and the whole of U, both
 * column-major, in this machine's byte order. It does not record how the rows were divided, so any
 * number of processes can read it. Both calls are collective, and an error ends the job.
 */
#ifndef RCADMM_EXAMPLES_CHECKPOINT_H
#define RCADMM_EXAMPLES_CHECKPOINT_H

#include <string.h>

#include "shard.h"

enum { HEADER_BYTES = 3 * sizeof(int64_t) };

static inline void require(int holds, const char *path, const char *cause) {
  if (holds) return;
  fprintf(stderr, "error: %s: %s\n", path, cause);
  MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

static inline void check_file(int code, const char *path) {
  char cause[MPI_MAX_ERROR_STRING];
  int length;
  MPI_Error_string(code, cause, &length);
  require(code == MPI_SUCCESS, path, cause);
}

/* Where column k of each factor begins, for this process. */
static inline MPI_Offset right_offset(const block *own, int64_t k) {
  return HEADER_BYTES + (MPI_Offset)sizeof(double) * k * own->cols;
}

static inline MPI_Offset left_offset(const block *own, int64_t k) {
  return right_offset(own, own->rank) +
         (MPI_Offset)sizeof(double) * (k * own->all_rows + own->first_row);
}

static inline void write_at(MPI_File file, const char *path, MPI_Offset offset, const void *values,
                            int64_t count, MPI_Datatype type) {
  MPI_Status status;
  int written;
  check_file(MPI_File_write_at(file, offset, values, (int)count, type, &status), path);
  MPI_Get_count(&status, type, &written);
  require(written == count, path, "the write was cut short");
}

static inline void read_at(MPI_File file, const char *path, MPI_Offset offset, void *values,
                           int64_t count, MPI_Datatype type) {
  MPI_Status status;
  int read;
  check_file(MPI_File_read_at(file, offset, values, (int)count, type, &status), path);
  MPI_Get_count(&status, type, &read);
  require(read == count, path, "the file is cut short");
}

/* The file takes its name only once every process's part is on disk. So whenever the job dies,
 * `path` holds one whole iterate. */
static inline void save_checkpoint(const char *path, const block *own,
                                   const rcadmm_solution *solution, MPI_Comm comm) {
  const int64_t rows = own->rows, cols = own->cols, rank = own->rank;
  const int64_t header[] = {own->all_rows, cols, rank};
  /* While the solver is growing the rank, the columns that it has not reached stay zero. */
  double *u = zeros(rows * rank, sizeof *u), *s = zeros(rank, sizeof *s);
  double *v = zeros(cols * rank, sizeof *v);
  check(rcadmm_solution_factors(solution, u, rows * rank, s, rank, v, cols * rank));
  for (int64_t k = 0; k < cols * rank; k++) v[k] *= s[k / cols];

  int index;
  MPI_File file;
  char *draft = zeros((int64_t)(strlen(path) + sizeof ".part"), 1);
  sprintf(draft, "%s.part", path);
  MPI_Comm_rank(comm, &index);
  check_file(MPI_File_open(comm, draft, MPI_MODE_CREATE | MPI_MODE_WRONLY, MPI_INFO_NULL, &file),
             draft);
  if (index == 0) write_at(file, draft, 0, header, 3, MPI_INT64_T);
  for (int64_t k = 0; k < rank; k++) {
    if (index == 0) write_at(file, draft, right_offset(own, k), v + k * cols, cols, MPI_DOUBLE);
    write_at(file, draft, left_offset(own, k), u + k * rows, rows, MPI_DOUBLE);
  }
  check_file(MPI_File_sync(file), draft);
  check_file(MPI_File_close(&file), draft);
  MPI_Barrier(comm);
  if (index == 0) require(rename(draft, path) == 0, path, "it could not be replaced");
  MPI_Barrier(comm); /* Nobody opens the next draft before this one has moved. */
  free(draft);
  free(v);
  free(s);
  free(u);
}

/* Makes the checkpoint the solver's start. Returns 0 if there is no such file. */
static inline int load_checkpoint(const char *path, const block *own, rcadmm_solver *solver,
                                  MPI_Comm comm) {
  MPI_File file;
  int kind, code = MPI_File_open(comm, path, MPI_MODE_RDONLY, MPI_INFO_NULL, &file);
  MPI_Error_class(code, &kind);
  if (kind == MPI_ERR_NO_SUCH_FILE) return 0;
  check_file(code, path);

  const int64_t rows = own->rows, cols = own->cols, rank = own->rank;
  int64_t header[3];
  read_at(file, path, 0, header, 3, MPI_INT64_T);
  require(header[0] == own->all_rows && header[1] == cols && header[2] == rank, path,
          "it is not a checkpoint of a matrix of this size and rank");
  double *left = zeros(rows * rank, sizeof *left), *right = zeros(cols * rank, sizeof *right);
  for (int64_t k = 0; k < rank; k++) {
    read_at(file, path, right_offset(own, k), right + k * cols, cols, MPI_DOUBLE);
    read_at(file, path, left_offset(own, k), left + k * rows, rows, MPI_DOUBLE);
  }
  check_file(MPI_File_close(&file), path);

  if (rows > 0) { /* A process with no rows needs no start. */
    rcadmm_solution *start;
    check(rcadmm_solution_from_factors(rows, cols, rank, left, right, &start));
    check(rcadmm_solver_set_start(solver, start));
    rcadmm_solution_free(start);
  }
  free(right);
  free(left);
  return 1;
}

#endif
