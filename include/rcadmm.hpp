// rcadmm for C++17: a header-only wrapper of rcadmm.h, whose comments hold the mathematics.
//
// Indices count from 0. Values are double or rcadmm::Complex, and an argument's type picks the
// real or the complex call. A failure throws rcadmm::Error. An exception from a callback stops
// the library, and is rethrown once it has returned.
//
// Include this file, not its parts. Nothing in rcadmm::detail is public.

#ifndef RCADMM_HPP
#define RCADMM_HPP

#if __cplusplus < 201703L && (!defined(_MSVC_LANG) || _MSVC_LANG < 201703L)
#error "rcadmm.hpp needs C++17 or later"
#endif

#include "rcadmm/files.hpp"
#include "rcadmm/keys.hpp"
#include "rcadmm/solver.hpp"

namespace rcadmm {

/// The version of the library that is linked, as "major.minor.patch".
inline std::string version() { return rcadmm_version(); }

}  // namespace rcadmm

#endif
