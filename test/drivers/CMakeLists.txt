# The command is tested from outside, as its users run it. Each script starts its own ranks.
find_package(Python3 3.11 COMPONENTS Interpreter)
if(NOT Python3_FOUND)
  message(WARNING "Python 3.11 was not found, so the command will not be tested")
  return()
endif()

file(GLOB_RECURSE scripts CONFIGURE_DEPENDS *_test.py)
foreach(script IN LISTS scripts)
  get_filename_component(name "${script}" NAME_WE)
  string(REGEX REPLACE "_test$" "" name ${name})
  add_test(NAME driver.${name} COMMAND Python3::Interpreter -B "${script}")
  set(environment ${LOBATTO_TEST_ENVIRONMENT} "LOBATTO=$<TARGET_FILE:lobatto>" "MPIEXEC=${MPIEXEC_EXECUTABLE}"
                  "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}")
  set_tests_properties(driver.${name} PROPERTIES PROCESSORS 2 TIMEOUT 900 ENVIRONMENT "${environment}")
endforeach()
