# Defines the target sdtn::sdtn for `find_package(sdtn)`. `sdtn config --cmake` prints this file's folder, for sdtn_DIR.
if(NOT TARGET sdtn::sdtn)
  get_filename_component(_sdtn_libraries "${CMAKE_CURRENT_LIST_DIR}/../.." ABSOLUTE)
  get_filename_component(_sdtn_headers "${_sdtn_libraries}/../.." ABSOLUTE)
  add_library(sdtn::sdtn SHARED IMPORTED)
  set_target_properties(sdtn::sdtn PROPERTIES
    IMPORTED_LOCATION "${_sdtn_libraries}/libsdtn.so"
    IMPORTED_SONAME "libsdtn.so"
    INTERFACE_INCLUDE_DIRECTORIES "${_sdtn_headers}")
endif()
