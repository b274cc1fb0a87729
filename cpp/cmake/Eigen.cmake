# Provides Eigen3::Eigen: the host project's, or the first found in Eigen3_DIR, CMAKE_PREFIX_PATH, the
# cmeel-eigen wheel of a Python build, or the system.
if(TARGET Eigen3::Eigen)
  return()
endif()

set(eigen_wheel "")
if(MVRM_BUILD_PYTHON)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
      "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix'))"
    OUTPUT_VARIABLE eigen_wheel OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()

# Asking find_package for 3.4 would refuse Eigen 5.
find_package(Eigen3 QUIET NO_MODULE HINTS ${eigen_wheel})
if(NOT Eigen3_FOUND OR Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR
    "mvrm needs Eigen 3.4 or later. Install it in one of these ways:\n"
    "  apt-get install libeigen3-dev\n"
    "  conda install -c conda-forge eigen\n"
    "  pip install cmeel-eigen, then pass -DCMAKE_PREFIX_PATH=$(python -m cmeel cmake)\n"
    "or name your copy with -DEigen3_DIR=<the folder of Eigen3Config.cmake>.")
endif()
message(STATUS "mvrm: Eigen ${Eigen3_VERSION} from ${Eigen3_DIR}")
