find_package(Boost 1.74 REQUIRED COMPONENTS unit_test_framework)

add_library(lockbench_test_main OBJECT "${PROJECT_SOURCE_DIR}/locks/tests/main.cpp")
target_link_libraries(lockbench_test_main PUBLIC Boost::unit_test_framework)

# lockbench_tests(PART FOLDER libraries...): one program from FOLDER/*_test.cpp, and one CTest test per file.
# x_test.cpp holds the Boost.Test suite x_test. A file named slow_*_test.cpp gets the label `slow`.
function(lockbench_tests part folder)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*_test.cpp")
  add_executable(${part}_tests ${sources})
  target_link_libraries(${part}_tests PRIVATE lockbench_test_main ${ARGN})
  # The tests' own code is not worth the optimiser's time.
  target_compile_options(${part}_tests PRIVATE -O0)
  foreach(source IN LISTS sources)
    cmake_path(GET source STEM suite)
    string(REGEX REPLACE "_test$" "" name "${part}.${suite}")
    set(labels ${part})
    if(suite MATCHES "^slow_")
      list(APPEND labels slow)
    endif()
    add_test(NAME ${name} COMMAND ${part}_tests --run_test=${suite})
    set_tests_properties(${name} PROPERTIES LABELS "${labels}" TIMEOUT 1200)
  endforeach()
endfunction()
