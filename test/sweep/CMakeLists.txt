# The quick part of the sweep: two cases of each family.
find_package(Python3 3.11 COMPONENTS Interpreter)
if(Python3_FOUND)
  set(sweep Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/sweep.py" --lobatto $<TARGET_FILE:lobatto> --jobs 2)
  add_test(NAME sweep COMMAND ${sweep} --count 52 --timeout 180)
  # Runs that give up modes and cuts which they need again, and goals whose error is that of the quadrature.
  add_test(NAME sweep.hard COMMAND ${sweep} --converge jump-unaligned-9203-1 jump-unaligned-9203-37 stretched-9203-26
                                   convection-layer-9203-35 goal-9203-19 goal-9203-23 goal-9203-34)
  # A load that the rules miss beside a held side, and cells at the highest degree.
  add_test(NAME sweep.limits COMMAND ${sweep} goal-7781-7 peak-7781-13)
  set_tests_properties(sweep sweep.hard sweep.limits PROPERTIES PROCESSORS 2 TIMEOUT 900
                       ENVIRONMENT "${LOBATTO_TEST_ENVIRONMENT};MPIEXEC=${MPIEXEC_EXECUTABLE}")
endif()
