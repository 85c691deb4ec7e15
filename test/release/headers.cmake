# cmake -Dheader_tree=FOLDER -Dheader_folder=FOLDER -P headers.cmake
# Installs the headers of header_tree in header_folder, and compares them with headers.txt.
cmake_minimum_required(VERSION 3.22)
file(REMOVE_RECURSE "${header_folder}")
set(CMAKE_INSTALL_PREFIX "${header_folder}")
include("${CMAKE_CURRENT_LIST_DIR}/../../cmake/install-headers.cmake")
file(GLOB_RECURSE installed RELATIVE "${header_folder}" "${header_folder}/*")
file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/headers.txt" pinned REGEX "^lobatto/")

set(lost ${pinned})
list(REMOVE_ITEM lost ${installed})
if(lost)
  message(SEND_ERROR "No longer installed: ${lost}. Programs may include them, so lobatto.hpp must still reach them.")
endif()
list(REMOVE_ITEM installed ${pinned})
if(installed)
  message(SEND_ERROR "Newly installed: ${installed}. That is for ever; if it is meant, add them to test/release/headers.txt.")
endif()
