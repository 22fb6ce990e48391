/* Linked into the MPI example, this kills the last process at an exact point, by standing in for
 * MPI through its profiling interface. $KILL_IN names the point:
 *
 *   solve   the first all-reduce after the second checkpoint
 *   write   part of the way through the third checkpoint
 */
#define _POSIX_C_SOURCE 200809L

#include <mpi.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

static int checkpoints;

static void reach(const char *point) {
  const char *fatal = getenv("KILL_IN");
  int index, size;
  MPI_Comm_rank(MPI_COMM_WORLD, &index);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (checkpoints == 2 && index == size - 1 && fatal && !strcmp(fatal, point)) raise(SIGKILL);
}

int MPI_File_sync(MPI_File file) {
  checkpoints++;
  return PMPI_File_sync(file);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  reach("solve");
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_File_write_at(MPI_File file, MPI_Offset offset, const void *values, int count,
                      MPI_Datatype type, MPI_Status *status) {
  int code = PMPI_File_write_at(file, offset, values, count, type, status);
  reach("write");
  return code;
}
