find_package(Threads REQUIRED)

# The commands without main().
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/drivers/(commands/main.cpp$|python/)")
add_library(lobatto_commands STATIC ${sources})
lobatto_compile_options(lobatto_commands)
lobatto_shareable(lobatto_commands)
target_compile_options(lobatto_commands PUBLIC $<$<CONFIG:Release>:-O1>)  # The work is done in the library.
target_include_directories(lobatto_commands PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}" "${CMAKE_CURRENT_BINARY_DIR}")
set_source_files_properties(support/command_line.cpp PROPERTIES
                            COMPILE_DEFINITIONS LOBATTO_VERSION="${PROJECT_VERSION}")
target_link_libraries(lobatto_commands PUBLIC lobatto::solvers fmt::fmt Boost::program_options
                      tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json ZLIB::ZLIB Threads::Threads)

add_executable(lobatto commands/main.cpp)
lobatto_compile_options(lobatto)
target_link_libraries(lobatto PRIVATE lobatto_commands)

# Each of these files becomes a string literal.
foreach(path support/template.toml report/report.css)
  cmake_path(GET path FILENAME name)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  file(READ ${path} text)
  string(STRIP "${text}" text)
  file(CONFIGURE OUTPUT ${name}.inc CONTENT "R\"text(@text@)text\"\n" @ONLY)
endforeach()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 15)
  target_compile_options(lobatto_commands PUBLIC -Wno-maybe-uninitialized)  # It misjudges the copy of a std::variant.
endif()
