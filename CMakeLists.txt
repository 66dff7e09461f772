cmake_minimum_required(VERSION 3.18...3.31)
project(drofolio LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(WARNING "No C++ compiler was found, so drofolio will run without its compiled core.")
  return()
endif()
enable_language(CXX)

# Off for users, so that a newer compiler's warning never costs them the core.
option(DROFOLIO_STRICT "Treat warnings as errors" OFF)
option(DROFOLIO_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS core/*.cpp)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS NOMINSIZE LTO ${sources})
target_compile_features(_core PRIVATE cxx_std_20)

if(NOT MSVC)
  # No fused multiply-adds, so that every processor rounds alike. Nothing here reads the
  # floating-point flags, and saying so lets comparisons vectorise without changing any result.
  target_compile_options(_core PRIVATE -ffp-contract=off -fno-trapping-math -fno-math-errno -Wall -Wextra -Wpedantic -Wshadow -Wconversion)
endif()
if(DROFOLIO_STRICT)
  target_compile_options(_core PRIVATE -Werror)
endif()
if(DROFOLIO_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(_core PRIVATE ${sanitizers} -g -D_GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE ${sanitizers})
endif()

install(TARGETS _core LIBRARY DESTINATION drofolio/common)
