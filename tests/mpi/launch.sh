#!/bin/sh
# launch.sh PROCESSES PROGRAM [ARGUMENT...]
# Runs an Open MPI job on this host alone: as any user, on any number of cores, through shared
# memory. The timeout turns a deadlock into a failure.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
processes=$1
shift
exec timeout --kill-after 10 "${MPI_TIMEOUT:-600}" "${MPIEXEC:-mpiexec}" \
  --oversubscribe --bind-to none --stdin none \
  --mca plm isolated --mca oob_tcp_if_include lo \
  --mca pml ob1,monitoring --mca btl self,vader --mca btl_vader_single_copy_mechanism none \
  --mca mpi_yield_when_idle 1 \
  -n "$processes" "$@"
