// These tests see the library only as its users do.
#pragma once

#include <doctest/doctest.h>
#include <unistd.h>

#include <cmath>
#include <ddf/ddf.hpp>

namespace api_test {

#define CHECK_REFUSED(expression, part) \
  CHECK_THROWS_WITH_AS(expression, doctest::Contains(part), ddf::InputError)

/// A model file, with the files that training leaves beside it.
class ModelFolder {
 public:
  ModelFolder() { std::filesystem::create_directories(folder_); }
  ModelFolder(const ModelFolder&) = delete;
  ModelFolder& operator=(const ModelFolder&) = delete;
  ~ModelFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  std::filesystem::path operator/(const char* name) const { return folder_ / name; }

 private:
  std::filesystem::path folder_ =
      std::filesystem::temp_directory_path() / ("ddf-api-test-" + std::to_string(::getpid()));
};

}  // namespace api_test
