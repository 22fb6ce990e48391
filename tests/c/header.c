/* Built as C99 and as C++17: the header stands alone, may be included twice, and links. */
#include <rcadmm.h>
#include <rcadmm.h>

#include <stdio.h>
#include <string.h>

int main(void) {
  int failed = strcmp(rcadmm_version(), EXPECTED_VERSION) != 0;
  if (failed) printf("FAILED: the version is %s, not %s\n", rcadmm_version(), EXPECTED_VERSION);
  printf("%d passed, %d failed\n", !failed, failed);
  return failed;
}
