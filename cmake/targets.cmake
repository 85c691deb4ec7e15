# The language level, warnings and instruction set of every target in the project.
function(lobatto_compile_options target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wno-missing-field-initializers -Wno-sign-compare -fno-math-errno -fno-trapping-math -fopenmp-simd
    $<$<CONFIG:Release>:-O2> $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-ftree-vectorize>
    $<$<BOOL:${LOBATTO_NATIVE}>:-march=native> $<$<BOOL:${LOBATTO_WERROR}>:-Werror>)
  # Clang warns of each `omp simd` loop that stays scalar, and of what std::stable_sort calls inside libstdc++ 12.
  target_compile_options(${target} PRIVATE "$<$<CXX_COMPILER_ID:Clang>:-Wno-pass-failed;-Wno-deprecated-declarations>")
  if(fmt_VERSION VERSION_GREATER_EQUAL 11)  # fmt::join has left <fmt/format.h>.
    target_compile_options(${target} PRIVATE "$<$<NOT:$<BOOL:$<TARGET_PROPERTY:LOBATTO_PRECOMPILED>>>:-includefmt/ranges.h>")
  endif()
endfunction()

# Lets a static library become part of a shared one, such as a Python module, and keeps its calls direct.
function(lobatto_shareable target)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)
endfunction()

# The library lobatto::NAME, made of the given rooms of FOLDER. Room R is included as <lobatto/R/...>.
function(lobatto_library name folder)
  add_library(lobatto_${name})
  add_library(lobatto::${name} ALIAS lobatto_${name})
  set_target_properties(lobatto_${name} PROPERTIES EXPORT_NAME ${name})
  lobatto_compile_options(lobatto_${name})
  lobatto_shareable(lobatto_${name})
  target_include_directories(lobatto_${name} PUBLIC "$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>")
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/include/lobatto")
  foreach(room IN LISTS ARGN)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/${folder}/${room}/*.cpp")
    target_sources(lobatto_${name} PRIVATE ${sources})
    file(CREATE_LINK "${PROJECT_SOURCE_DIR}/${folder}/${room}" "${PROJECT_BINARY_DIR}/include/lobatto/${room}" SYMBOLIC)
  endforeach()
endfunction()

# Adds the test NAME, which runs the command in ARGN on RANKS ranks.
function(lobatto_mpi_test name ranks)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${ARGN})
  set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks} TIMEOUT 600 ENVIRONMENT "${LOBATTO_TEST_ENVIRONMENT}")
endfunction()

# The tests may run as root, and on more ranks than there are cores. A rank that waits must then yield its core.
set(LOBATTO_TEST_ENVIRONMENT
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
  OMPI_MCA_ess_singleton_isolated=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=100)
