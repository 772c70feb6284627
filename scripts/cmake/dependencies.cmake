# What the harness needs. lockbench_embed_chart_library(TARGET) compiles Chart.js in.
find_package(PkgConfig REQUIRED)
pkg_check_modules(hwloc REQUIRED IMPORTED_TARGET hwloc>=2.0)
pkg_check_modules(liburing REQUIRED IMPORTED_TARGET liburing>=2.1)
find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)

find_file(LOCKBENCH_CHART_JS chart.min.js PATH_SUFFIXES share/javascript/chart.js
          DOC "Chart.js 3 as one script, which is inlined into reports")
if(NOT EXISTS "${LOCKBENCH_CHART_JS}" OR IS_DIRECTORY "${LOCKBENCH_CHART_JS}")
  message(FATAL_ERROR "Reports need Chart.js 3, and there is no file \"${LOCKBENCH_CHART_JS}\". Install the package "
                      "libjs-chart.js, or pass -DLOCKBENCH_CHART_JS=/path/to/chart.min.js")
endif()

function(lockbench_embed_chart_library target)
  lockbench_embed(${target} chart_library "${LOCKBENCH_CHART_JS}")
endfunction()
