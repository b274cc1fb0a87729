cmake_minimum_required(VERSION 3.21)
project(mvrm VERSION 0.1.0 LANGUAGES CXX)

option(MVRM_BUILD_PYTHON "Build the Python extension modules instead of the shared library" ${SKBUILD})
option(MVRM_BUILD_TESTS "Build the C++ tests" OFF)
option(MVRM_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

find_package(Threads REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
include(cpp/cmake/Core.cmake)

if(MVRM_BUILD_PYTHON)
  add_subdirectory(cpp/bindings)
endif()

if(MVRM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
