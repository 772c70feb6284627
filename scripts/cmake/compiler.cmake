set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# One translation unit per part: the libraries' headers are most of the time that a build or a lint takes.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# Designated initialisers leave fields at their defaults on purpose.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    -Wno-missing-field-initializers)
# GCC 12 sees an overlap in every "text" + std::string (its bug 105329).
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
if(LOCKBENCH_WERROR)
  add_compile_options(-Werror)
endif()

# By default each atomic on Arm is a call that chooses its instructions. The flag goes where a run's header reads it.
if(LOCKBENCH_LSE)
  if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
    message(FATAL_ERROR "LOCKBENCH_LSE is for 64-bit Arm, and this build is for ${CMAKE_SYSTEM_PROCESSOR}")
  elseif(CMAKE_CXX_FLAGS MATCHES "-m(arch|cpu)=")
    message(WARNING "LOCKBENCH_LSE is ignored, because CMAKE_CXX_FLAGS chooses the CPU: ${CMAKE_CXX_FLAGS}")
  else()
    set(lockbench_atomics_flag -march=armv8-a+lse)
    string(APPEND CMAKE_C_FLAGS " ${lockbench_atomics_flag}")
    string(APPEND CMAKE_CXX_FLAGS " ${lockbench_atomics_flag}")
  endif()
endif()

if(LOCKBENCH_SANITIZE)
  add_compile_options(-fsanitize=${LOCKBENCH_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${LOCKBENCH_SANITIZE})
  # ThreadSanitizer ignores fences. Only the probe has one, and no data depends on it.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
endif()
