# lockbench_add_plugin(NAME sources...): builds NAME.so, as the target NAME-plugin.
function(lockbench_add_plugin name)
  add_library(${name}-plugin MODULE ${ARGN})
  target_link_libraries(${name}-plugin PRIVATE lockbench::locks)
  # Hidden symbols keep two plugins' classes of the same name apart.
  set_target_properties(${name}-plugin PROPERTIES OUTPUT_NAME ${name} PREFIX ""
                        C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden)
  # Without a build type the lock would be measured unoptimised.
  target_compile_options(${name}-plugin PRIVATE "$<$<CONFIG:>:-O3;-DNDEBUG>")
endfunction()
