# The targets rcadmm::rcadmm and rcadmm::static, for an installed package and a source tree alike.

# Sets _rcadmm_shared, _rcadmm_static and, on Windows, _rcadmm_import to the libraries' paths.
macro(_rcadmm_locate lib_dir bin_dir major)
  set(_rcadmm_static "${lib_dir}/librcadmm.a")
  if(MSVC)
    set(_rcadmm_shared "${bin_dir}/rcadmm.dll")
    set(_rcadmm_import "${lib_dir}/rcadmm.dll.lib")
    set(_rcadmm_static "${lib_dir}/rcadmm.lib")
  elseif(WIN32)
    set(_rcadmm_shared "${bin_dir}/rcadmm.dll")
    set(_rcadmm_import "${lib_dir}/librcadmm.dll.a")
  elseif(APPLE)
    set(_rcadmm_shared "${lib_dir}/librcadmm.${major}.dylib")
  else()
    set(_rcadmm_shared "${lib_dir}/librcadmm.so.${major}")
  endif()
endmacro()

# Follows _rcadmm_locate. Further arguments go to add_library.
function(_rcadmm_add_targets include_dir system_libraries)
  add_library(rcadmm::rcadmm SHARED IMPORTED ${ARGN})
  set_target_properties(rcadmm::rcadmm PROPERTIES
    IMPORTED_LOCATION "${_rcadmm_shared}"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
  get_filename_component(soname "${_rcadmm_shared}" NAME)
  if(WIN32)
    set_target_properties(rcadmm::rcadmm PROPERTIES IMPORTED_IMPLIB "${_rcadmm_import}")
  elseif(APPLE)
    set_target_properties(rcadmm::rcadmm PROPERTIES IMPORTED_SONAME "@rpath/${soname}")
  else()
    set_target_properties(rcadmm::rcadmm PROPERTIES IMPORTED_SONAME "${soname}")
  endif()

  string(REPLACE " " ";" system_libraries "${system_libraries}")
  add_library(rcadmm::static STATIC IMPORTED ${ARGN})
  set_target_properties(rcadmm::static PROPERTIES
    IMPORTED_LOCATION "${_rcadmm_static}"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}"
    INTERFACE_LINK_LIBRARIES "${system_libraries}")
endfunction()
