# lockbench_part(NAME [libraries...]): the library lockbench_NAME of harness/NAME/, and the tests in its tests/ folder.
# A part's tests link that part alone, so a call against the flow of data fails to link. ${NAME_library} is the target that
# compiles it.
#
# Under LOCKBENCH_JOINED, the parts with the same ${joins} are instead one translation unit, and their tests one program.
function(lockbench_part name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${name}/*.cpp")
  list(FILTER sources EXCLUDE REGEX "/(main\\.cpp$|${name}/tests/)")
  set(library lockbench_${name})
  set(tests ${name}_tests)
  if(LOCKBENCH_JOINED AND joins)
    set(library lockbench_joined)
    set(tests ${joins}_tests)
    if(NOT TARGET ${library})
      add_library(${library} STATIC)
      set_target_properties(${library} PROPERTIES UNITY_BUILD_MODE GROUP)
    endif()
    add_library(lockbench_${name} ALIAS ${library})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${joins})
    get_directory_property(joined_parts joined_parts)
    list(REMOVE_ITEM ARGN "" ${joined_parts})
    set_property(DIRECTORY APPEND PROPERTY joined_parts lockbench_${name})
  else()
    add_library(${library} STATIC)
  endif()
  set(${name}_library ${library} PARENT_SCOPE)
  target_sources(${library} PRIVATE ${sources})
  target_include_directories(${library} PUBLIC "${PROJECT_SOURCE_DIR}")
  target_link_libraries(${library} PUBLIC ${ARGN})
  if(LOCKBENCH_TESTS AND IS_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/${name}/tests")
    lockbench_tests(${tests} ${name} "${name}/tests" ${library} lockbench_testing)
  endif()
endfunction()

# lockbench_embed(TARGET FUNCTION files...): compiles the files in, as lockbench::FUNCTION().
function(lockbench_embed target function)
  set(output "${CMAKE_CURRENT_BINARY_DIR}/${function}.cpp")
  set(script "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/embed.cmake")
  add_custom_command(
    OUTPUT "${output}"
    COMMAND "${CMAKE_COMMAND}" "-DFUNCTION=${function}" "-DFILES=${ARGN}" "-DOUTPUT=${output}" -P "${script}"
    DEPENDS ${ARGN} "${script}"
    VERBATIM)
  target_sources(${target} PRIVATE "${output}")
  set_source_files_properties("${output}" PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                                     COMPILE_OPTIONS -Wno-overlength-strings)
endfunction()
