# Every program asserts its own result, and so is a test.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(program IN LISTS programs)
  get_filename_component(name "${program}" NAME_WE)
  add_executable(example_${name} "${program}")
  lobatto_compile_options(example_${name})
  target_link_libraries(example_${name} PRIVATE lobatto::solvers)
  lobatto_mpi_test(example.${name} 2 $<TARGET_FILE:example_${name}>)
endforeach()
