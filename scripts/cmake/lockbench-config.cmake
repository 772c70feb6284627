# find_package(lockbench) gives the header-only target lockbench::locks, and lockbench_add_plugin().
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/lockbench-targets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/plugin.cmake")
