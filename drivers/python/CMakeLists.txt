# The module lobatto._core. With it, the folder python of the build holds the whole package.
find_package(Python 3.11 COMPONENTS Interpreter Development.Module)
lobatto_need(Python_FOUND "Python 3.11 or later, with its headers" python3-dev)
lobatto_require_needed()
execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind CONFIG QUIET)
if(NOT nanobind_FOUND)
  message(FATAL_ERROR "nanobind is missing. Install it with\n  ${Python_EXECUTABLE} -m pip install nanobind\n")
endif()

set(package "${PROJECT_BINARY_DIR}/python/lobatto")
file(GLOB sources CONFIGURE_DEPENDS bindings/*.cpp)
nanobind_add_module(lobatto_python NB_SUPPRESS_WARNINGS NOMINSIZE ${sources})
lobatto_compile_options(lobatto_python)
target_link_libraries(lobatto_python PRIVATE lobatto_commands)
target_link_options(lobatto_python PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(lobatto_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY "${package}")
set_source_files_properties(bindings/module.cpp PROPERTIES COMPILE_DEFINITIONS LOBATTO_VERSION="${PROJECT_VERSION}")
lobatto_precompile(lobatto_python <nanobind/nanobind.h> <nanobind/ndarray.h>)

file(GLOB modules CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/lobatto" lobatto/*.py*)
file(MAKE_DIRECTORY "${package}")
foreach(module IN LISTS modules)
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/lobatto/${module}" "${package}/${module}" SYMBOLIC)
endforeach()

# What a wheel holds beside the Python code. The paths keep both working with a PETSc outside the system's folders.
set_target_properties(lobatto lobatto_python PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS lobatto_python DESTINATION lobatto COMPONENT python EXCLUDE_FROM_ALL)
if(SKBUILD)
  install(TARGETS lobatto DESTINATION "${SKBUILD_SCRIPTS_DIR}" COMPONENT python)
endif()
