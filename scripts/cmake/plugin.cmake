# The same for built-in locks and plugins. Where a function happens to lie must not favour a lock, a profile must
# not name it after its twin, and packing two words into a vector to store them only lengthens a passage.
function(lockbench_compile_as_lock target)
  target_compile_options(${target} PRIVATE -falign-functions=64 -fno-tree-vectorize
                                           $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fno-ipa-icf> $<$<COMPILE_LANG_AND_ID:C,GNU>:-fno-ipa-icf>)
endfunction()

# lockbench_add_plugin(NAME sources...): builds NAME.so, as the target NAME-plugin.
function(lockbench_add_plugin name)
  add_library(${name}-plugin MODULE ${ARGN})
  target_link_libraries(${name}-plugin PRIVATE lockbench::locks)
  lockbench_compile_as_lock(${name}-plugin)
  # The same atomics as the built-in locks that it will be compared with, unless the project chooses its CPU.
  if(NOT "${CMAKE_C_FLAGS} ${CMAKE_CXX_FLAGS}" MATCHES "-m(arch|cpu)=")
    target_compile_options(${name}-plugin PRIVATE "$<TARGET_PROPERTY:lockbench::locks,LOCKBENCH_ATOMICS_FLAG>")
  endif()
  # Hidden symbols keep two plugins' classes of the same name apart.
  set_target_properties(${name}-plugin PROPERTIES OUTPUT_NAME ${name} PREFIX ""
                        C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden)
  # Without a build type the lock would be measured unoptimised.
  target_compile_options(${name}-plugin PRIVATE "$<$<CONFIG:>:-O3;-DNDEBUG>")
endfunction()
