cmake_minimum_required(VERSION 3.21...3.31)
project(mvrm VERSION 0.1.0 LANGUAGES CXX)

option(MVRM_BUILD_PYTHON "Build the Python extension modules instead of the shared library" OFF)
option(MVRM_BUILD_TESTS "Build the C++ tests" OFF)
option(MVRM_INSTALL "Install the shared library, its headers and its CMake package" ${PROJECT_IS_TOP_LEVEL})
option(MVRM_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)
set(MVRM_INSTRUCTION_SET baseline CACHE STRING "Instruction set of the shared library: baseline or avx2")
set_property(CACHE MVRM_INSTRUCTION_SET PROPERTY STRINGS baseline avx2)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)  # there are none, and scanning would turn unity builds off

find_package(Threads REQUIRED)
if(MVRM_BUILD_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
endif()
include(cpp/cmake/Eigen.cmake)
include(cpp/cmake/Core.cmake)

if(MVRM_BUILD_PYTHON)
  add_subdirectory(cpp/bindings)
else()
  include(cpp/cmake/Library.cmake)
endif()

if(MVRM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
