cmake_minimum_required(VERSION 3.18...3.30)
project(fologic LANGUAGES CXX)

option(FOLOGIC_WERROR "Treat compiler warnings as errors" OFF)
option(FOLOGIC_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS fologic/kernel/*/*.cpp)
nanobind_add_module(_native NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
target_include_directories(_native PRIVATE fologic/kernel)
set_target_properties(_native PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)  # inlines across files
target_compile_options(_native PRIVATE -Wall -Wextra -Wshadow $<$<BOOL:${FOLOGIC_WERROR}>:-Werror>)
target_compile_options(_native PRIVATE -fno-tree-vectorize)  # emulated gathers slow the joins
if(FOLOGIC_SANITIZE)
  target_compile_options(_native PRIVATE -O0 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(_native PRIVATE -fsanitize=address,undefined)
endif()

install(TARGETS _native LIBRARY DESTINATION fologic/kernel)
install(DIRECTORY grammars DESTINATION fologic)
