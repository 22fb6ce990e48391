#!/bin/sh
# scaling.sh SOLVE [ROWS]
# One single-threaded process against two, on 100 entries in each row. Each is run three times, in
# turn, and its fastest run counts.
set -eu
solve=$1
rows=${2:-200000}
cols=$((rows / 20))
launch="$(dirname "$0")/../../tests/mpi/launch.sh"

runs=$(for processes in 1 2 1 2 1 2; do
  printf '%s ' $processes
  "$launch" $processes "$solve" "$rows" $cols 10 || exit
done)

echo "$rows x $cols, rank 10, $((100 * rows)) entries"
echo
echo '| Processes | Seconds | Speed-up | Peak MB each | Iterations | Bytes per iteration | Error |'
echo '|---|---|---|---|---|---|---|'
echo "$runs" | sort -k1,1n -k2,2n | awk '
  NR == 1 { alone = $2 }
  !seen[$1]++ {
    printf "| %d | %.2f | %.2f | %d | %d | %d | %s |\n", $1, $2, alone / $2, $3, $4, $6 / $4, $7
  }'
