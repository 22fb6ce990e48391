# A user's project. It fetches rcadmm if it is given a URL, and otherwise finds the installed one.

cmake_minimum_required(VERSION 3.16)
project(consumer LANGUAGES C CXX)

if(URL)
  include(FetchContent)
  FetchContent_Declare(rcadmm GIT_REPOSITORY "${URL}" GIT_TAG main)
  FetchContent_MakeAvailable(rcadmm)
else()
  find_package(rcadmm ${WANTED} REQUIRED)
  # As when a dependency of the project asks for it too.
  find_package(rcadmm REQUIRED)
endif()

add_executable(shared_c complete.c)
target_link_libraries(shared_c PRIVATE rcadmm::rcadmm)

add_executable(static_c complete.c)
target_link_libraries(static_c PRIVATE rcadmm::static)

add_executable(shared_cpp complete.cpp)
target_compile_features(shared_cpp PRIVATE cxx_std_17)
target_link_libraries(shared_cpp PRIVATE rcadmm::rcadmm)
