#include "check.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Only a hang takes this long, even under Valgrind on a busy machine. */
#define PATIENCE_SECONDS 600
#define MOST_REPORTS 20

static int passed, failed, case_failures, report_fd = STDOUT_FILENO;
static char case_name[200], activity[400], scratch[4096];
static void **blocks;
static size_t block_count;

static void give_up(const char *call) {
  perror(call);
  exit(EXIT_FAILURE);
}

void note(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(activity, sizeof activity, format, arguments);
  va_end(arguments);
}

const char *noted(void) { return activity; }

void report_failure(const char *file, int line, const char *format, ...) {
  if (++case_failures > MOST_REPORTS) return;
  char message[1000];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  dprintf(report_fd, "FAILED %s%s%s\n  %s:%d: %s\n", case_name, *activity ? ", " : "", activity,
          file, line, message);
}

bool has_failed(void) { return case_failures > 0; }

pid_t fork_case(void) {
  pid_t child = fork();
  if (child < 0) give_up("fork");
  if (child == 0) {
    case_failures = 0;
    alarm((unsigned)setting("RCADMM_TEST_PATIENCE", PATIENCE_SECONDS));
  }
  return child;
}

void end_case(void) {
  while (block_count > 0) free(blocks[--block_count]);
  free(blocks);
  exit(has_failed() ? EXIT_FAILURE : EXIT_SUCCESS);
}

void await_case(pid_t child) {
  int status;
  if (waitpid(child, &status, 0) != child) give_up("waitpid");
  if (WIFSIGNALED(status)) {
    int number = WTERMSIG(status);
    report_failure(__FILE__, __LINE__, "%s", number == SIGALRM ? "it hung" : strsignal(number));
  } else if (WEXITSTATUS(status) == EXIT_FAILURE) {
    case_failures++;
  } else {
    CHECK_THAT(WEXITSTATUS(status) == 0, "it ended with status %d", WEXITSTATUS(status));
  }
}

void run_case(void (*body)(void), const char *name, ...) {
  va_list arguments;
  va_start(arguments, name);
  vsnprintf(case_name, sizeof case_name, name, arguments);
  va_end(arguments);
  scratch_path();
  FILE *output = tmpfile();
  if (!output) give_up("tmpfile");
  fflush(stdout);

  pid_t child = fork_case();
  if (child == 0) {
    report_fd = dup(STDOUT_FILENO);
    dup2(fileno(output), STDOUT_FILENO);
    dup2(fileno(output), STDERR_FILENO);
    fclose(output);
    body();
    end_case();
  }
  case_failures = 0;
  await_case(child);

  char printed[600] = "";
  rewind(output);
  CHECK_THAT(fread(printed, 1, sizeof printed - 1, output) == 0, "it printed: %s", printed);
  fclose(output);
  ++*(has_failed() ? &failed : &passed);
}

void skip(const char *what, const char *reason) { printf("skipped %s: %s\n", what, reason); }

int summary(void) {
  if (*scratch) remove(scratch);
  printf("%d passed, %d failed\n", passed, failed);
  return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* Each is a block of the exact size, so that Valgrind sees an overrun. */
void *allocate(int64_t count, size_t size) {
  void *block = calloc(count > 0 ? (size_t)count : 1, size);
  if (block_count % 4096 == 0) blocks = realloc(blocks, (block_count + 4096) * sizeof *blocks);
  if (!block || !blocks) give_up("calloc");
  return blocks[block_count++] = block;
}

const char *scratch_path(void) {
  if (!*scratch) {
    const char *folder = getenv("TMPDIR");
    snprintf(scratch, sizeof scratch, "%s/rcadmm-XXXXXX", folder && *folder ? folder : "/tmp");
    if (close(mkstemp(scratch)) != 0) give_up("mkstemp");
  }
  return scratch;
}

const char *scratch_holding(const char *text) {
  FILE *file = fopen(scratch_path(), "w");
  if (!file || fputs(text, file) < 0 || fclose(file) != 0) give_up(scratch);
  return scratch;
}

int64_t setting(const char *variable, int64_t otherwise) {
  const char *text = getenv(variable);
  if (!text || !*text) return otherwise;
  char *end;
  int64_t value = strtoll(text, &end, 10);
  if (*end || value < 0) {
    fprintf(stderr, "%s is \"%s\", but must be a whole number, at least 0\n", variable, text);
    exit(EXIT_FAILURE);
  }
  return value;
}

void sleep_for(double seconds) {
  struct timespec span = {(time_t)seconds, (long)((seconds - (double)(time_t)seconds) * 1e9)};
  while (nanosleep(&span, &span) != 0) continue;
}
