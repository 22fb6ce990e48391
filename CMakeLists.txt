# Builds the library with cargo, for FetchContent, add_subdirectory and MSVC: see docs/install.md.

cmake_minimum_required(VERSION 3.16...3.31)

file(STRINGS Cargo.toml VERSION REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" VERSION "${VERSION}")
project(rcadmm VERSION ${VERSION} LANGUAGES C)
set(MAJOR ${PROJECT_VERSION_MAJOR})

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
if(PROJECT_BINARY_DIR STREQUAL PROJECT_SOURCE_DIR)
  message(FATAL_ERROR "Building here would overwrite the Makefile. Use: cmake -S . -B build/cmake")
endif()

option(RCADMM_INSTALL "Add rcadmm to what `cmake --install` installs" ${is_top_level})
set(RCADMM_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(RCADMM_RUST_TARGET "" CACHE STRING "Rust's target triple, if not that of its toolchain")
find_program(RCADMM_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin"
             "$ENV{USERPROFILE}/.cargo/bin")
if(NOT RCADMM_CARGO)
  message(FATAL_ERROR "rcadmm needs Rust's cargo: see https://rustup.rs, or set RCADMM_CARGO")
endif()
if(CMAKE_CROSSCOMPILING AND NOT RCADMM_RUST_TARGET)
  message(FATAL_ERROR "To cross-compile rcadmm, set RCADMM_RUST_TARGET to Rust's target triple")
endif()

include(packaging/rcadmm-targets.cmake)
_rcadmm_locate("${PROJECT_BINARY_DIR}/lib" "${PROJECT_BINARY_DIR}/lib" ${MAJOR})
set(libraries "${_rcadmm_shared}" "${_rcadmm_static}")
if(WIN32)
  list(APPEND libraries "${_rcadmm_import}")
endif()

set(cargo_flags --locked --release --features c-library --target-dir "${RCADMM_CARGO_TARGET_DIR}")
set(release "${RCADMM_CARGO_TARGET_DIR}/release")
if(RCADMM_RUST_TARGET)
  list(APPEND cargo_flags --target "${RCADMM_RUST_TARGET}")
  set(release "${RCADMM_CARGO_TARGET_DIR}/${RCADMM_RUST_TARGET}/release")
endif()

# Cargo's name for each library is the installed one without the major version.
set(copy_commands "")
foreach(library IN LISTS libraries)
  get_filename_component(name "${library}" NAME)
  string(REPLACE ".${MAJOR}" "" name "${name}")
  list(APPEND copy_commands
       COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${release}/${name}" "${library}")
endforeach()
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

# It always runs, since cargo knows best what is out of date.
add_custom_target(rcadmm_cargo ALL
  COMMAND "${RCADMM_CARGO}" build ${cargo_flags}
  ${copy_commands}
  BYPRODUCTS ${libraries}
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

file(STRINGS packaging/system-libraries.txt SYSTEM_LIBRARIES REGEX "^${CMAKE_SYSTEM_NAME}: ")
string(REGEX REPLACE ".*: " "" SYSTEM_LIBRARIES "${SYSTEM_LIBRARIES}")
_rcadmm_add_targets("${PROJECT_SOURCE_DIR}/include" "${SYSTEM_LIBRARIES}" GLOBAL)
add_dependencies(rcadmm::rcadmm rcadmm_cargo)
add_dependencies(rcadmm::static rcadmm_cargo)

if(RCADMM_INSTALL)
  include(packaging/install.cmake)
endif()
