// The options and results that the linked library knows.

#ifndef RCADMM_KEYS_HPP
#define RCADMM_KEYS_HPP

#include <vector>

#include "error.hpp"

namespace rcadmm {

struct Key {
  std::string name;
  /// One of the RCADMM_TYPE_ constants.
  int32_t type;
  std::string description;
};

namespace detail {

inline std::vector<Key> list_keys(int64_t count, decltype(rcadmm_option_info) *info) {
  std::vector<Key> keys;
  for (int64_t index = 0; index < count; index++) {
    const char *name = nullptr, *description = nullptr;
    int32_t type = 0;
    check(info(index, &name, &type, &description));
    keys.push_back({name, type, description});
  }
  return keys;
}

// Calls one of the C functions that get a value by its key.
template <class Handle, class T>
T get(rcadmm_status (*getter)(const Handle *, const char *, T *), const Handle *handle,
      const std::string &key) {
  T value{};
  check(getter(handle, c_text("key", key), &value));
  return value;
}

}  // namespace detail

/// What Solver::set accepts.
inline std::vector<Key> option_keys() {
  return detail::list_keys(rcadmm_option_count(), rcadmm_option_info);
}

/// What a Solution answers.
inline std::vector<Key> result_keys() {
  return detail::list_keys(rcadmm_result_count(), rcadmm_result_info);
}

}  // namespace rcadmm

#endif
