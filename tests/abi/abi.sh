#!/bin/sh
# Records an ABI in a folder, or checks that one record keeps all that another has.
#
#   abi.sh record HEADER LIBRARY KEYS_PROGRAM FOLDER
#   abi.sh compare FROZEN_FOLDER CURRENT_FOLDER
set -eu
export LC_ALL=C

# One a line, without comments or layout. Parameter names count: two int64_t could change places.
declarations() {
  ${CC:-cc} -E -P -x c "$1" | tr '\n;' ' \n' | grep rcadmm_ |
    sed -E 's/[[:space:]]+/ /g; s/^ //; s/ ?([(),*]) ?/\1/g'
}

constants() {
  ${CC:-cc} -E -dM -x c "$1" | sed -n 's/^#define \(RCADMM_[A-Z0-9_]* [^ ]\)/\1/p' | sort
}

symbols() {
  case $(uname -s) in
    Darwin) nm -gU "$1" | awk '{ print substr($3, 2) }' ;;
    *) nm -D --defined-only "$1" | awk '{ print $3 }' ;;
  esac | grep '^rcadmm_' | sort
}

record() {
  mkdir -p "$4"
  cp "$1" "$4/rcadmm.h"
  symbols "$2" >"$4/symbols.txt"
  constants "$1" >"$4/constants.txt"
  "$3" | sort >"$4/keys.txt"
}

facts() {
  declarations "$1/rcadmm.h"
  cat "$1/symbols.txt" "$1/constants.txt" "$1/keys.txt"
}

compare() {
  frozen=$(facts "$1")
  current=$(facts "$2")
  if lost=$(printf '%s\n' "$frozen" | grep -Fxv -e "$current"); then
    printf 'These are frozen, but were removed or changed:\n%s\n' "$lost"
    exit 1
  fi
}

case ${1:-}/$# in
  record/5 | compare/3) "$@" ;;
  *) sed -n 's/^#   /usage: /p' "$0" >&2 && exit 2 ;;
esac
