# Each program is built on request, as the target benchmark_NAME.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(program IN LISTS programs)
  get_filename_component(name "${program}" NAME_WE)
  add_executable(benchmark_${name} EXCLUDE_FROM_ALL "${program}")
  lobatto_compile_options(benchmark_${name})
  target_link_libraries(benchmark_${name} PRIVATE lobatto::solvers fmt::fmt)
endforeach()
