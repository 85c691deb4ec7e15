# Stands in for the project in `try wheel`: it compiles nothing, and installs what the folder BUILT holds already.
cmake_minimum_required(VERSION 3.22)
project(lobatto LANGUAGES NONE)
add_custom_target(lobatto)
add_custom_target(lobatto_python)
install(CODE "set(CMAKE_INSTALL_COMPONENT python)\ninclude([[${BUILT}/drivers/python/cmake_install.cmake]])" COMPONENT python)
install(PROGRAMS "${BUILT}/bin/lobatto" DESTINATION "${SKBUILD_SCRIPTS_DIR}" COMPONENT python)
