file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(sources)
  add_executable(lobatto ${sources})
  lobatto_compile_options(lobatto)
  target_compile_definitions(lobatto PRIVATE LOBATTO_VERSION="${PROJECT_VERSION}")
  target_link_libraries(lobatto PRIVATE lobatto::solvers fmt::fmt Boost::program_options tomlplusplus::tomlplusplus
                                        nlohmann_json::nlohmann_json ZLIB::ZLIB)
endif()
