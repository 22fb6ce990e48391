#!/bin/sh
# traffic.sh SOLVE
# What one process passes to MPI_Allreduce in a whole solve, divided by the iterations. Beside it is
# what process 0 then sends, by Open MPI's own count. Neither depends on the machine's load.
set -eu
solve=$1
launch="$(dirname "$0")/../../tests/mpi/launch.sh"
export OMPI_MCA_pml_monitoring_enable=1 OMPI_MCA_pml_monitoring_enable_output=3
export OMPI_MCA_pml_monitoring_filename="$solve"

# measure PROCESSES ROWS COLS RANK [OPTION VALUE]
measure() {
  processes=$1
  shift
  figures=$("$launch" "$processes" "$solve" "$@")
  sent=$(awk '$1 == "E" { sum += $4 } END { printf "%.0f", sum }' "$solve.0.prof")
  echo "$figures $sent" | awk -v label="$processes | $1 | $2 | $3 | ${4:-default}${5:+ $5}" '
    { printf "| %s | %d | %.0f | %.0f | %.0f |\n", label, $3, $4 / $3, $5 / $3, $7 / $3 }'
}

echo '| Processes | Rows | Columns | Rank | Options | Iterations | Calls | Reduced | Sent |'
echo '|---|---|---|---|---|---|---|---|---|'
measure 2 10000 2000 8
measure 2 40000 2000 8
measure 2 10000 4000 8
measure 2 10000 2000 16
measure 4 10000 2000 8
measure 2 10000 2000 8 method admm
measure 2 10000 2000 8 offsets 1
measure 2 10000 2000 8 tune 1
