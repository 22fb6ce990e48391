# Counts the checks of a shell test. The commands under test write to the file $log.
passed=0
failed=0

expect() {
  if "$@"; then
    passed=$((passed + 1))
  else
    failed=$((failed + 1))
    echo "FAILED: $*"
    cat "$log"
  fi
}

# prints PATTERN COMMAND...: the command succeeds, and prints a line that matches.
prints() {
  pattern=$1
  shift
  "$@" >"$log" 2>&1 && grep -Eq "$pattern" "$log"
}

# refuses PATTERN COMMAND...: the command fails without a crash, and says why on stderr.
refuses() {
  pattern=$1
  shift
  "$@" >/dev/null 2>"$log"
  status=$?
  [ $status -ge 1 ] && [ $status -le 2 ] && grep -Eq "$pattern" "$log"
}

summarise() {
  echo "$passed passed, $failed failed"
  [ $failed -eq 0 ]
}
