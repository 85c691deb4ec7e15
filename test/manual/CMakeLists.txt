# The blocks of C++ in the library's page, joined into one program.
set(page "${PROJECT_SOURCE_DIR}/docs/library.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${page}")
file(READ "${page}" text)
string(REGEX REPLACE "[^`]*(`[^`]+)*```cpp\n([^`]*)```" "\\2" body "${text}")
file(CONFIGURE OUTPUT library.cpp @ONLY
     CONTENT "#include <lobatto/lobatto.hpp>\nusing namespace lobatto;\nint main(int argc, char** argv) {\n@body@}\n")

add_executable(manual_library "${CMAKE_CURRENT_BINARY_DIR}/library.cpp")
lobatto_compile_options(manual_library)
target_link_libraries(manual_library PRIVATE lobatto::solvers)
lobatto_mpi_test(manual.library 2 $<TARGET_FILE:manual_library>)
