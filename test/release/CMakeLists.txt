# What release 0.1.0 promised. examples/ and manual.cpp are its examples and the code in its manual, and stored/ is what
# its command wrote. They are never edited, formatted or linted: if one of these tests fails, mend the library.

file(GLOB programs examples/*.cpp manual.cpp)
foreach(program IN LISTS programs)
  get_filename_component(name "${program}" NAME_WE)
  add_executable(release_${name} "${program}")
  target_compile_options(release_${name} PRIVATE -O0)  # The work is done in the library.
  target_compile_definitions(release_${name} PRIVATE LOBATTO_EXAMPLES="${CMAKE_CURRENT_SOURCE_DIR}/examples")
  target_link_libraries(release_${name} PRIVATE lobatto::solvers)
  lobatto_mpi_test(release.${name} 2 $<TARGET_FILE:release_${name}>)
endforeach()

add_test(NAME release.headers
  COMMAND "${CMAKE_COMMAND}" "-Dheader_tree=${PROJECT_BINARY_DIR}/include"
          "-Dheader_folder=${CMAKE_CURRENT_BINARY_DIR}/headers" -P "${CMAKE_CURRENT_SOURCE_DIR}/headers.cmake")

find_package(Python3 3.11 COMPONENTS Interpreter)
if(Python3_FOUND)
  add_test(NAME release.command COMMAND Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/command_test.py")
  set(environment ${LOBATTO_TEST_ENVIRONMENT} "LOBATTO=$<TARGET_FILE:lobatto>" "MPIEXEC=${MPIEXEC_EXECUTABLE}"
                  "PYTHONPATH=${PROJECT_SOURCE_DIR}/test/drivers")
  set_tests_properties(release.command PROPERTIES PROCESSORS 2 TIMEOUT 900 ENVIRONMENT "${environment}")
endif()
