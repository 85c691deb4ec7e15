if(LOBATTO_INSTALL)
  foreach(way find_package pkg_config)
    add_test(NAME install.${way} COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/try" "${PROJECT_BINARY_DIR}" ${way})
    set_tests_properties(install.${way} PROPERTIES
      PROCESSORS 2 TIMEOUT 600 RESOURCE_LOCK install ENVIRONMENT "${LOBATTO_TEST_ENVIRONMENT}")
  endforeach()
endif()
