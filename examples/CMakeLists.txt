# A project of its own against an installed ddf, and also a part of ddf's build.
cmake_minimum_required(VERSION 3.22)
project(ddf_examples LANGUAGES CXX)

if(NOT TARGET ddf::ddf)
  find_package(ddf 0.1 REQUIRED)
endif()

foreach(example IN ITEMS oscillator counts)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE ddf::ddf)
endforeach()
