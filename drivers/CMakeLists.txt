find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(lobatto ${sources})
lobatto_compile_options(lobatto)
target_compile_options(lobatto PRIVATE $<$<CONFIG:Release>:-O1>)  # The work is done in the library.
target_include_directories(lobatto PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}" "${CMAKE_CURRENT_BINARY_DIR}")
set_source_files_properties(support/command_line.cpp PROPERTIES
                            COMPILE_DEFINITIONS LOBATTO_VERSION="${PROJECT_VERSION}")
target_link_libraries(lobatto PRIVATE lobatto::solvers fmt::fmt Boost::program_options tomlplusplus::tomlplusplus
                                      nlohmann_json::nlohmann_json ZLIB::ZLIB Threads::Threads)

# Each of these files becomes a string literal.
foreach(path support/template.toml report/report.css)
  cmake_path(GET path FILENAME name)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  file(READ ${path} text)
  string(STRIP "${text}" text)
  file(CONFIGURE OUTPUT ${name}.inc CONTENT "R\"text(@text@)text\"\n" @ONLY)
endforeach()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 15)
  target_compile_options(lobatto PRIVATE -Wno-maybe-uninitialized)  # It misjudges the copy of a std::variant.
endif()
