# The tests in ranks/ run on each rank of a job. Those in jobs/ start their own.
if(NOT LOBATTO_PYTHON)
  return()
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)

set(pytest "${Python_EXECUTABLE}" -B -m pytest -q)
list(APPEND LOBATTO_TEST_ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python" PYTHONDONTWRITEBYTECODE=1 MPLBACKEND=agg
     "MPIEXEC=${MPIEXEC_EXECUTABLE}")
foreach(ranks 1 2)
  lobatto_mpi_test(python.${ranks} ${ranks} ${pytest} -x "${CMAKE_CURRENT_SOURCE_DIR}/ranks")
endforeach()
add_test(NAME python.jobs COMMAND ${pytest} "${CMAKE_CURRENT_SOURCE_DIR}/jobs")
set_tests_properties(python.jobs PROPERTIES PROCESSORS 2 TIMEOUT 900 ENVIRONMENT "${LOBATTO_TEST_ENVIRONMENT}")
