#!/bin/sh
# Runs the examples, which are built in the folder $1, as a reader would.
set -u
built=$1
work="$built/a folder with spaces"
rm -rf "$work" "$built"/mri_*.pgm
mkdir -p "$work"
log="$work/log"
. "$(dirname "$0")/expect.sh"

demo() {
  "${MAKE:-make}" -s -o library -o command demo "$@"
}

# The last value of a Matrix Market file is within 1e-6 of the given one.
ends_with() {
  tail -n 1 "$1" | awk -v value="$2" '{ near = ($1 - value) ^ 2 < 1e-12 } END { exit !near }'
}

# The squared distance between the bytes of two pictures.
distance() {
  cmp -l "$built/mri_$1.pgm" "$built/mri_$2.pgm" | awk '
    function octal(n) { return n % 10 + int(n / 10) % 10 * 8 + int(n / 100) * 64 }
    { sum += (octal($2) - octal($3)) ^ 2 }
    END { printf "%d\n", sum }'
}

pictures_improve() {
  [ -s "$built/mri_after.pgm" ] &&
    [ "$(distance truth before)" -gt $((100 * $(distance truth after))) ]
}

for example in dense_sensing callback_operator tomography sensor_localisation spectrum; do
  expect prints 'relative error' "$built/$example"
  expect refuses 'must be a whole number' "$built/$example" many
done
expect prints '^5 lines' "$built/spectrum"
expect prints 'relative error' "$built/dynamic_mri" 48 "$built"
expect pictures_improve
expect refuses 'must be a whole number' "$built/dynamic_mri" 0
expect refuses 'absent/mri_truth.pgm' "$built/dynamic_mri" 16 "$work/absent"
for example in saturating_sensors video_background; do
  expect prints 'relative error' "$built/$example"
  expect refuses 'must be a whole number' "$built/$example" many
done
expect prints '^found 2160 of 2160 moving pixels, and 0 others' "$built/video_background"

table="$work/my table.mtx"
printf '%s\n' '%%MatrixMarket matrix array real general' '3 3' 1 2 3 2 4 6 3 6 NaN >"$table"
printf '%s\n' '%%MatrixMarket matrix array complex general' '2 2' '1 0' '0 2' '0 3' 'NaN 0' \
  >"$work/complex.mtx"
printf '%s\n' '%%MatrixMarket matrix coordinate real general' '3 3 1' '1 1 one' >"$work/bad.mtx"

expect prints '^SNR 2[4-9]\.' demo
expect prints '^rank 1: .* on the 8 entries' demo FILE="$table" RANK=1
expect prints '^rank [1-3]: ' demo FILE="$table"
expect prints '^wrote ' demo FILE="$table" RANK=1 OUT="$work/my result.mtx"
expect ends_with "$work/my result.mtx" 9
expect prints '^wrote ' demo FILE="$work/complex.mtx" RANK=1 OUT="$work/complex result.mtx"
expect ends_with "$work/complex result.mtx" -6
expect refuses 'line 3' demo FILE="$work/bad.mtx" RANK=1
expect refuses 'absent.mtx' demo FILE="$work/absent.mtx" RANK=1
expect refuses 'absent/out.mtx' demo FILE="$table" RANK=1 OUT="$work/absent/out.mtx"
expect refuses 'rank at most 3' demo FILE="$table" RANK=4
expect refuses '^usage' demo FILE="$table" RANK=two

printf '%s\n' name,x,y a,1,2 b,2,4 c,3, >"$work/my table.csv"
expect prints '^c,3,(6|6\.00000|5\.99999)' demo FILE="$work/my table.csv" RANK=1
expect prints '^filled 1 gap' demo FILE="$work/my table.csv" OUT="$work/my result.csv"
expect prints '^c,3,[0-9]' cat "$work/my result.csv"
expect refuses 'rank at most 2' demo FILE="$work/my table.csv" RANK=3

summarise
