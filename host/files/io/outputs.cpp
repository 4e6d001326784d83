#include "host/files/io/outputs.hpp"

#include <fmt/core.h>

#include <span>

#include "core/base/error.hpp"
#include "host/files/io/atomic_file.hpp"

namespace ddf {
namespace {

namespace fs = std::filesystem;

fs::path output_file(const fs::path& path) {
  return path.empty() || path == "-" ? "/dev/stdout" : path;
}

/// Only a regular file can be lost. A terminal may well be both the input and the output.
bool is_same_file(const fs::path& first, const fs::path& second) {
  std::error_code absent;
  return fs::is_regular_file(first, absent) && fs::equivalent(first, second, absent);
}

/// Whether two paths name one file, which need not exist yet.
bool is_same_place(const fs::path& first, const fs::path& second) {
  std::error_code absent;
  return is_same_file(first, second) ||
         (first.filename() == second.filename() &&
          fs::equivalent(fs::absolute(first).parent_path(), fs::absolute(second).parent_path(),
                         absent));
}

}  // namespace

void check_outputs(const Paths& outputs, const Paths& inputs) {
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    const fs::path output = output_file(outputs[k]);
    for (const fs::path& input : inputs) {
      if (!is_same_file(input == "-" ? "/dev/stdin" : input, output)) continue;
      throw InputError(fmt::format(
          "the job would overwrite {}, which is also an input; write elsewhere", output.string()));
    }
    for (const fs::path& earlier : std::span(outputs).first(k)) {
      if (is_same_place(output_file(earlier), output))
        throw InputError(fmt::format("two outputs need a file each, not {}", output.string()));
    }
    check_writable(outputs[k]);
  }
}

void prepare_folder(const fs::path& folder, const Paths& names, const Paths& inputs) {
  if (folder == "-") throw InputError("--out must name a folder here");
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) {
    throw InputError(
        fmt::format("cannot make the folder {}: {}", folder.string(), error.message()));
  }
  Paths outputs;
  for (const fs::path& name : names) outputs.push_back(folder / name);
  check_outputs(outputs, inputs);
}

Paths with_old_names(const Paths& paths) {
  Paths all = paths;
  for (const fs::path& path : paths) all.push_back(old_name(path));
  return all;
}

// A copy leaves the result in place if the job dies now, and leaves a link pointing where it did.
bool keep_as_old(const fs::path& path) {
  if (!fs::is_regular_file(path)) return false;
  fs::remove(old_name(path));
  return fs::copy_file(path, old_name(path));
}

}  // namespace ddf
