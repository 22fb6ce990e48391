/*
 * Joins rcadmm to MPI, for C99 and C++. All of it is in this header, so librcadmm links no MPI and
 * serves any implementation. rcadmm_solver_set_group states what the processes must do.
 *
 * Names that begin with rcadmm_detail_ are private, and may change.
 */

#ifndef RCADMM_MPI_H
#define RCADMM_MPI_H

#include <mpi.h>
#include <stdint.h>

#include "rcadmm.h"

#ifdef __cplusplus
extern "C" {
#endif

/* `user` is the communicator's integer handle, so it points at nothing that could dangle. */
static inline int32_t rcadmm_detail_mpi_sum(double *values, int64_t count, void *user) {
  /* MPI counts in int, and some implementations count the bytes in one too. */
  const int most = 1 << 27;
  MPI_Comm comm = MPI_Comm_f2c((MPI_Fint)(intptr_t)user);
  for (int64_t done = 0; done < count; done += most) {
    int part = count - done < most ? (int)(count - done) : most;
    int code = MPI_Allreduce(MPI_IN_PLACE, values + done, part, MPI_DOUBLE, MPI_SUM, comm);
    if (code != MPI_SUCCESS) return 1;
  }
  return 0;
}

/**
 * Makes the processes of `comm` complete one matrix together, with their blocks of rows in the
 * order of their ranks. This call does not communicate.
 *
 * The communicator is borrowed, not duplicated: free it only after the last solve. A solve calls
 * MPI_Allreduce on it from the calling thread alone, so MPI_THREAD_FUNNELED is enough. Solves that
 * run at the same time need a communicator each.
 *
 * MPI_COMM_NULL, an intercommunicator, and a call while MPI is not running give
 * RCADMM_ERROR_INVALID_ARGUMENT, as a group of size 0.
 */
static inline rcadmm_status rcadmm_solver_set_mpi(rcadmm_solver *solver, MPI_Comm comm) {
  int started = 0, ended = 0, inter = 0, index = 0, size = 0;
  intptr_t handle = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  if (started && !ended && comm != MPI_COMM_NULL &&
      MPI_Comm_test_inter(comm, &inter) == MPI_SUCCESS && !inter) {
    MPI_Comm_rank(comm, &index);
    MPI_Comm_size(comm, &size);
    handle = MPI_Comm_c2f(comm);
  }
  return rcadmm_solver_set_group(solver, index, size, rcadmm_detail_mpi_sum, (void *)handle);
}

#ifdef __cplusplus
}  // extern "C"
#endif

#endif /* RCADMM_MPI_H */
