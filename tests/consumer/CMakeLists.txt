# A user's project that fetches ddf and builds it along with itself. scripts/check-consumers runs it.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

include(FetchContent)
FetchContent_Declare(ddf GIT_REPOSITORY ${DDF_URL} GIT_TAG ${DDF_TAG})
FetchContent_MakeAvailable(ddf)

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE ddf::ddf)
