# Pass as CMAKE_PROJECT_INCLUDE when building an interface package against the PyPI wheels.
# Their imported Python targets name include folders of the machine that built them, and CMake
# refuses a folder that does not exist.
function(delta_forget_foreign_includes)
  get_directory_property(targets IMPORTED_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
  foreach(target IN LISTS targets)
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
  endforeach()
endfunction()
cmake_language(DEFER CALL delta_forget_foreign_includes)

# Most of the build is parsing the same C++ headers once per type. With the pinned generators,
# these libraries' sources can be compiled as one file each.
function(delta_unite_sources)
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_(typesupport_(fastrtps_)?c(pp)?|generator_py)$")
  if(targets)
    set_target_properties(${targets} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endfunction()
cmake_language(DEFER CALL delta_unite_sources)
