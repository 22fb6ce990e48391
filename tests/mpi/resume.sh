#!/bin/sh
# resume.sh EXAMPLE DOOMED FOLDER
# Kills the MPI example and resumes it. DOOMED is the same program, linked with kill.c.
set -u
example=$1
doomed=$2
work=$3
rm -rf "$work"
mkdir -p "$work"
log="$work/log"
launch="$(dirname "$0")/launch.sh"
. "$(dirname "$0")/../../c_examples/expect.sh"

iterations() {
  sed -n 's/.* after \([0-9]*\) iterations/\1/p' "$log"
}

# dies PROCESSES POINT CHECKPOINT
dies() {
  ! KILL_IN=$2 "$launch" "$1" "$doomed" "$3" >"$log" 2>&1 && grep -q 'signal 9' "$log"
}

# Whether a checkpoint gives the reference matrix to 1e-7, at some cells of each row.
has_the_answer() {
  shape=$(od -An -v -w24 -N 24 -t d8 "$1")
  for file in "$work/reference" "$1"; do od -An -v -j 24 -t f8 "$file"; done |
    awk -v shape="$shape" '
      function cell(from, i, j,    k, sum) {
        for (k = 0; k < rank; k++) {
          sum += value[from + cols * rank + k * rows + i] * value[from + k * cols + j]
        }
        return sum
      }
      { for (field = 1; field <= NF; field++) value[count++] = $field }
      END {
        split(shape, sizes); rows = sizes[1]; cols = sizes[2]; rank = sizes[3]
        for (i = 0; i < rows; i++) {
          for (j = i % 97; j < cols; j += 97) {
            size += cell(0, i, j) ^ 2
            error += (cell(0, i, j) - cell(count / 2, i, j)) ^ 2
          }
        }
        exit !(count == 2 * (rows + cols) * rank && error < 1e-14 * size)
      }'
}

lacks_the_answer() {
  [ -s "$1" ] && ! has_the_answer "$1"
}

# survives PROCESSES POINT PROCESSES_AFTERWARDS
survives() {
  checkpoint="$work/killed in $2 on $1"
  expect dies "$1" "$2" "$checkpoint"
  expect lacks_the_answer "$checkpoint"
  expect prints '^resumed' "$launch" "$3" "$example" "$checkpoint"
  expect [ "$(iterations)" -lt "$afresh" ]
  expect has_the_answer "$checkpoint"
}

expect prints '^started afresh' "$launch" 1 "$example" "$work/reference"
afresh=$(iterations)

survives 1 solve 1
survives 2 solve 2
survives 4 write 4
survives 2 write 3

# A write that was killed leaves the checkpoint before it, to the byte.
expect dies 2 solve "$work/whole"
expect dies 2 write "$work/interrupted"
expect [ -s "$work/interrupted.part" ]
expect cmp "$work/whole" "$work/interrupted"

head -c 50000 "$work/reference" >"$work/short"
expect refuses 'cut short' "$launch" 2 "$example" "$work/short"
expect refuses 'not a checkpoint of a matrix' "$launch" 2 "$example" "$work/reference" 1000
expect refuses 'absent/checkpoint' "$launch" 2 "$example" "$work/absent/checkpoint"
summarise
