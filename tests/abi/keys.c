/* Lists the library's option and result keys, with their types. */
#include <rcadmm.h>
#include <stdio.h>

static int list(const char *table, int64_t count,
                rcadmm_status (*info)(int64_t, const char **, int32_t *, const char **)) {
  static const char *const TYPES[] = {[RCADMM_TYPE_INT] = "int",
                                      [RCADMM_TYPE_REAL] = "real",
                                      [RCADMM_TYPE_TEXT] = "text",
                                      [RCADMM_TYPE_ARRAY] = "array"};
  for (int64_t index = 0; index < count; index++) {
    const char *key;
    int32_t type;
    if (info(index, &key, &type, NULL) != RCADMM_OK) return 1;
    printf("%s %s %s\n", table, key, type <= RCADMM_TYPE_ARRAY ? TYPES[type] : "other");
  }
  return 0;
}

int main(void) {
  return list("option", rcadmm_option_count(), rcadmm_option_info) ||
         list("result", rcadmm_result_count(), rcadmm_result_info);
}
