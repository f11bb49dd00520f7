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
