# A host that takes mvrm in each of the three documented ways. .ci/embedding drives it.
cmake_minimum_required(VERSION 3.21...3.31)
project(host LANGUAGES CXX)

set(ROUTE find_package CACHE STRING "find_package, add_subdirectory or FetchContent")
cmake_path(SET root NORMALIZE "${PROJECT_SOURCE_DIR}/../..")

if(ROUTE STREQUAL "find_package")
  find_package(mvrm 0.1 REQUIRED)
elseif(ROUTE STREQUAL "add_subdirectory")
  add_subdirectory("${root}" "${PROJECT_BINARY_DIR}/mvrm")
elseif(ROUTE STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(mvrm SOURCE_DIR "${root}" BINARY_DIR "${PROJECT_BINARY_DIR}/mvrm")
  FetchContent_MakeAvailable(mvrm)
endif()

add_executable(host host.cpp)
target_link_libraries(host PRIVATE mvrm::mvrm)
target_compile_options(host PRIVATE ${HOST_FLAGS})
