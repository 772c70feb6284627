find_package(PkgConfig REQUIRED)
pkg_check_modules(hwloc REQUIRED IMPORTED_TARGET hwloc>=2.0)
find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)

# Data flows down this list: scenario -> plan -> measure -> results -> report.
lockbench_part(support fmt::fmt nlohmann_json::nlohmann_json)
lockbench_part(process lockbench_support)
lockbench_part(topology lockbench_support lockbench::locks PkgConfig::hwloc)
lockbench_part(registry lockbench_process lockbench_builtin ${CMAKE_DL_LIBS})
lockbench_part(scenario lockbench_topology tomlplusplus::tomlplusplus)
lockbench_part(plan lockbench_scenario lockbench_registry)

file(GLOB scenarios CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/scenarios/*.toml")
lockbench_embed(lockbench_scenario shipped_scenarios ${scenarios})

if(LOCKBENCH_TESTS)
  lockbench_part(testing lockbench_support)
  target_compile_definitions(lockbench_testing PUBLIC
    LOCKBENCH_PROGRAM="${PROJECT_BINARY_DIR}/lockbench" LOCKBENCH_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
endif()
