#!/bin/sh
# The library keeps the frozen ABI, and the comparison notices what it must and nothing else.
#
#   freeze.sh LIBRARY KEYS_PROGRAM
set -eu
library=$1 keys=$2
here=$(dirname "$0")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
passed=0 failed=0

tally() {
  if [ "$1" = "$2" ]; then
    passed=$((passed + 1))
  else
    failed=$((failed + 1))
    echo "FAILED $3: $2"
    cat "$work/report"
  fi
}

verdict() {
  if sh "$here/abi.sh" compare "$1" "$2" >"$work/report"; then echo accepted; else echo refused; fi
}

sh "$here/abi.sh" record include/rcadmm.h "$library" "$keys" "$work/current"
tally accepted "$(verdict "$here/frozen" "$work/current")" "the library against the frozen ABI"

# expect VERDICT WHAT FILE SED_SCRIPT: edits one file of the current ABI, and compares the two.
expect() {
  sed "$4" "$work/current/$3" >"$work/edited"
  header=include/rcadmm.h
  if [ "$3" = rcadmm.h ]; then header=$work/edited; fi
  sh "$here/abi.sh" record "$header" "$library" "$keys" "$work/later"
  cp "$work/edited" "$work/later/$3"
  if cmp -s "$work/current/$3" "$work/edited"; then
    tally "$1" "the edit changes nothing" "$2"
  else
    tally "$1" "$(verdict "$work/current" "$work/later")" "$2"
  fi
}

expect refused "a removed function" rcadmm.h '/^void rcadmm_matrix_free/d'
expect refused "a renamed function" rcadmm.h 's/rcadmm_solver_reset(/rcadmm_solver_unset(/'
expect refused "a changed parameter" rcadmm.h 's/int64_t b_len/int32_t b_len/'
expect refused "a changed return type" rcadmm.h 's/^int64_t \(rcadmm_option_count\)/int \1/'
expect refused "swapped parameters" rcadmm.h 's/\(int64_t rows\), \(int64_t cols\)/\2, \1/'
expect refused "a changed callback" rcadmm.h '/(\*rcadmm_log_fn)/s/void/int/'
expect refused "a changed typedef" rcadmm.h 's/int32_t rcadmm_status;/int64_t rcadmm_status;/'
expect refused "a changed constant" rcadmm.h 's/RCADMM_ERROR_IO 9/RCADMM_ERROR_IO 99/'
expect refused "a removed constant" rcadmm.h '/#define RCADMM_TYPE_TEXT/d'
expect refused "a symbol that is not exported" symbols.txt '/^rcadmm_solve$/d'
expect refused "a removed option" keys.txt '/^option rank /d'
expect refused "a retyped result" keys.txt 's/^result seconds real/result seconds int/'
expect accepted "a reworded comment" rcadmm.h 's/^ \* [A-Z]/ * Reworded; rcadmm_x(): /'
expect accepted "another layout" rcadmm.h 's/^   *//; s/ \*out/* out/'
expect accepted "a new function" rcadmm.h 's/^void rcadmm_matrix_free/void rcadmm_new(void); &/'
expect accepted "a new constant" rcadmm.h '/#define RCADMM_OK/{p;s/OK 0/NEW 99/;}'
expect accepted "a new symbol" symbols.txt '1{p;s/$/_new/;}'
expect accepted "a new option" keys.txt '1{p;s/ / new_/;}'

echo "$passed passed, $failed failed"
[ "$failed" = 0 ]
