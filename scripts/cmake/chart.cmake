# Sets OUT to why FILE cannot draw a report's charts, or to nothing if it can.
function(lockbench_chart_fault file out)
  set(fault "")
  if(NOT file)
    set(fault "Chart.js was not found")
  elseif(NOT EXISTS "${file}" OR IS_DIRECTORY "${file}")
    set(fault "there is no file \"${file}\"")
  else()
    file(READ "${file}" script)
    if(NOT script MATCHES "Chart\\.js v(([0-9]+)[0-9.]*)")
      set(fault "\"${file}\" does not state a version of Chart.js")
    elseif(CMAKE_MATCH_2 LESS 3)
      set(fault "\"${file}\" is Chart.js ${CMAKE_MATCH_1}, which is too old")
    elseif(NOT script MATCHES "define\\.amd")
      set(fault "\"${file}\" is a module, and not Chart.js as one script")
    endif()
  endif()
  set(${out} "${fault}" PARENT_SCOPE)
endfunction()

# Compiles Chart.js in as chart_library(), or else a file that says why not.
function(lockbench_embed_chart_library target)
  # The layouts of Debian, Fedora and npm, and the names of versions 4, 3 and 2.
  find_file(LOCKBENCH_CHART_JS NAMES chart.umd.min.js chart.umd.js chart.min.js Chart.min.js
            PATH_SUFFIXES share/javascript/chart.js share/nodejs/chart.js/dist lib/node_modules/chart.js/dist
                          node_modules/chart.js/dist
            DOC "Chart.js 3 or 4 as one script, which is inlined into reports")
  set(file "${LOCKBENCH_CHART_JS}")
  lockbench_chart_fault("${file}" fault)
  if(fault)
    message(WARNING "HTML reports will have tables and no charts: ${fault}. For charts, pass "
                    "-DLOCKBENCH_CHART_JS=FILE with chart.min.js of Chart.js 3 or chart.umd.js of Chart.js 4.")
    set(file "${CMAKE_CURRENT_BINARY_DIR}/why-no-charts.txt")
    file(CONFIGURE OUTPUT "${file}" CONTENT "@fault@" @ONLY)
  endif()
  lockbench_embed(${target} chart_library "${file}")
endfunction()
