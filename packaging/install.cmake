# The rules of `cmake --install`, from the templates that install.sh fills in too.

include(GNUInstallDirs)
if(IS_ABSOLUTE "${CMAKE_INSTALL_LIBDIR}")
  file(RELATIVE_PATH LIBDIR "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_LIBDIR}")
else()
  set(LIBDIR "${CMAKE_INSTALL_LIBDIR}")
endif()
if(LIBDIR MATCHES "^\\.\\.")
  message(FATAL_ERROR "CMAKE_INSTALL_LIBDIR must be below CMAKE_INSTALL_PREFIX, not ${LIBDIR}")
endif()
string(REGEX REPLACE "[^/]+" ".." LIBDIR_TO_PREFIX "${LIBDIR}")

# Relocatable, because `cmake --install --prefix` names the prefix only later.
set(PC_PREFIX "\${pcfiledir}/../${LIBDIR_TO_PREFIX}")
string(REGEX REPLACE "[^ ]+" "-l\\0" PC_SYSTEM_LIBRARIES "${SYSTEM_LIBRARIES}")
set(PC_RUN_PATH "")
if(APPLE)
  set(PC_RUN_PATH " -Wl,-rpath,\${libdir}")
endif()

set(staged "${PROJECT_BINARY_DIR}/package")
foreach(name rcadmm.pc rcadmm-config.cmake rcadmm-config-version.cmake)
  configure_file("${CMAKE_CURRENT_LIST_DIR}/${name}.in" "${staged}/${name}" @ONLY)
endforeach()

install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/" DESTINATION include)
install(FILES "${_rcadmm_static}" DESTINATION "${LIBDIR}")
install(FILES "${staged}/rcadmm.pc" DESTINATION "${LIBDIR}/pkgconfig")
install(FILES "${staged}/rcadmm-config.cmake" "${staged}/rcadmm-config-version.cmake"
              "${CMAKE_CURRENT_LIST_DIR}/rcadmm-targets.cmake"
        DESTINATION "${LIBDIR}/cmake/rcadmm")

if(WIN32)
  install(PROGRAMS "${_rcadmm_shared}" DESTINATION bin)
  install(FILES "${_rcadmm_import}" DESTINATION "${LIBDIR}")
else()
  get_filename_component(soname "${_rcadmm_shared}" NAME)
  string(REPLACE ".${MAJOR}" "" link_name "${soname}")
  string(REPLACE ".${MAJOR}" ".${VERSION}" file_name "${soname}")
  file(CREATE_LINK "${file_name}" "${staged}/${soname}" SYMBOLIC)
  file(CREATE_LINK "${soname}" "${staged}/${link_name}" SYMBOLIC)
  install(PROGRAMS "${_rcadmm_shared}" DESTINATION "${LIBDIR}" RENAME "${file_name}")
  install(FILES "${staged}/${soname}" "${staged}/${link_name}" DESTINATION "${LIBDIR}")
endif()
