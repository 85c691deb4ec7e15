# The quick part of the sweep: two cases of each family.
find_package(Python3 3.11 COMPONENTS Interpreter)
if(Python3_FOUND)
  add_test(NAME sweep COMMAND Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/sweep.py" --lobatto $<TARGET_FILE:lobatto>
                              --count 52 --jobs 2 --timeout 180)
  set_tests_properties(sweep PROPERTIES PROCESSORS 2 TIMEOUT 900
                       ENVIRONMENT "${LOBATTO_TEST_ENVIRONMENT};MPIEXEC=${MPIEXEC_EXECUTABLE}")
endif()
