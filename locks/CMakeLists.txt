# Headers are included as <lockbench/...>, in the build tree as when installed.
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/include")
file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}" "${PROJECT_BINARY_DIR}/include/lockbench" SYMBOLIC)

add_library(lockbench_locks INTERFACE)
add_library(lockbench::locks ALIAS lockbench_locks)
target_include_directories(lockbench_locks INTERFACE "$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>")
target_compile_features(lockbench_locks INTERFACE cxx_std_20)
target_link_libraries(lockbench_locks INTERFACE Threads::Threads)

add_library(lockbench_builtin STATIC "${CMAKE_CURRENT_BINARY_DIR}/builtin.cpp")
target_link_libraries(lockbench_builtin PUBLIC lockbench::locks)

# A new file is a new lock: fair_tree.hpp holds the class template FairTree.
file(GLOB headers CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.hpp controls/*.hpp)
foreach(header IN LISTS headers)
  cmake_path(GET header STEM stem)
  string(REPLACE "_" ";" words "${stem}")
  set(class "")
  foreach(word IN LISTS words)
    string(SUBSTRING "${word}" 0 1 initial)
    string(SUBSTRING "${word}" 1 -1 rest)
    string(TOUPPER "${initial}" initial)
    string(APPEND class "${initial}${rest}")
  endforeach()
  string(APPEND includes "#include <lockbench/${header}>\n")
  list(APPEND tables "describe<${class}>()")
endforeach()

# adapters/std_mutex.cpp defines the table lockbench_adapter_std_mutex.
file(GLOB adapters CONFIGURE_DEPENDS adapters/*.cpp)
foreach(adapter IN LISTS adapters)
  cmake_path(GET adapter STEM stem)
  target_sources(lockbench_builtin PRIVATE "${adapter}")
  string(APPEND declarations "extern \"C\" const lockbench_lock lockbench_adapter_${stem};\n")
  list(APPEND tables "lockbench_adapter_${stem}")
endforeach()

list(JOIN tables ",\n      " tables)
configure_file(builtin.cpp.in builtin.cpp @ONLY)

if(LOCKBENCH_TESTS)
  add_subdirectory(tests)
endif()
