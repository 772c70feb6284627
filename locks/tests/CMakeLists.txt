lockbench_tests(locks . lockbench_builtin)

lockbench_add_plugin(frozen-v1 frozen_v1/plugin.c)
lockbench_add_plugin(c-ticket ../examples/plain.c)
lockbench_add_plugin(std-shared-mutex ../examples/wrapped.cpp)

if(LOCKBENCH_SANITIZE MATCHES "thread")
  add_executable(relaxed_lock relaxed_lock.cpp)
  target_link_libraries(relaxed_lock PRIVATE lockbench::locks)
  add_test(NAME locks.sanitizer_bites COMMAND relaxed_lock)
  set_tests_properties(locks.sanitizer_bites PROPERTIES LABELS locks PASS_REGULAR_EXPRESSION "data race")
endif()
