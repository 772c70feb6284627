# Headers are included as <lockbench/...>, in the build tree as when installed.
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/include")
file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}" "${PROJECT_BINARY_DIR}/include/lockbench" SYMBOLIC)

add_library(lockbench_locks INTERFACE)
add_library(lockbench::locks ALIAS lockbench_locks)
set_target_properties(lockbench_locks PROPERTIES EXPORT_NAME locks
                      EXPORT_PROPERTIES LOCKBENCH_ATOMICS_FLAG LOCKBENCH_ATOMICS_FLAG "${lockbench_atomics_flag}")
target_include_directories(lockbench_locks INTERFACE "$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>")
target_compile_features(lockbench_locks INTERFACE cxx_std_20)
target_link_libraries(lockbench_locks INTERFACE Threads::Threads)

if(LOCKBENCH_HARNESS OR LOCKBENCH_TESTS)
  include(builtin.cmake)
endif()
if(LOCKBENCH_TESTS)
  add_subdirectory(tests)
endif()
