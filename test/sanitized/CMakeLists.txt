# The formula parser and the mesh readers with their tests, under the address and undefined-behaviour sanitizers.
option(LOBATTO_SANITIZED_TESTS "Also test the parsers under the sanitizers" OFF)
if(NOT LOBATTO_SANITIZED_TESTS)
  return()
endif()

set(fem "${PROJECT_SOURCE_DIR}/libfem")
file(GLOB sources CONFIGURE_DEPENDS
  "${fem}/core/formula/*.cpp" "${fem}/core/nearest_word.cpp" "${fem}/core/tensor.cpp" "${fem}/element/reference_cell.cpp"
  "${fem}/mesh/geometry/vertex_map.cpp" "${fem}/io/formats/*.cpp" ../core/formula/*_test.cpp ../io/formats/*_test.cpp)
list(FILTER sources EXCLUDE REGEX "/(run_gmsh|mesh_geometry|read_mesh_data)\\.cpp$")
add_executable(test_sanitized ${sources})
lobatto_compile_options(test_sanitized)
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
target_compile_options(test_sanitized PRIVATE ${sanitizers} -O0 -g1 -D_GLIBCXX_ASSERTIONS)
target_link_options(test_sanitized PRIVATE ${sanitizers})
target_include_directories(test_sanitized PRIVATE "${PROJECT_BINARY_DIR}/include" ..)
target_compile_definitions(test_sanitized PRIVATE
  LOBATTO_TEST_FOLDER="${PROJECT_SOURCE_DIR}/test" OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
target_link_libraries(test_sanitized PRIVATE GTest::gtest_main fmt::fmt Boost::headers MPI::MPI_C)
add_test(NAME sanitized COMMAND test_sanitized)
