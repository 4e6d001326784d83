#include "cli/outputs.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "host/settings/presets.hpp"

namespace ddf::cli {
namespace {

namespace fs = std::filesystem;

bool is_same_file(const fs::path& first, const fs::path& second) {
  std::error_code absent;
  return fs::is_regular_file(first, absent) && fs::equivalent(first, second, absent);
}

}  // namespace

void protect_inputs(const Arguments& arguments) {
  const std::string subject = find_preset(arguments.subject) ? "" : arguments.subject;
  for (const std::string& input : {subject, arguments.observations, arguments.points}) {
    if (is_same_file(input, arguments.out))
      throw InputError(fmt::format("--out names {}, which is also an input", input));
    if (is_same_file(input, arguments.report))
      throw InputError(fmt::format("--report names {}, which is also an input", input));
    for (const char* name : {"problem.toml", "estimates.csv", "draws.csv"}) {
      if (arguments.command != Command::kFit ||
          !is_same_file(input, fs::path(arguments.out) / name))
        continue;
      throw InputError(
          fmt::format("the fit would overwrite {}, which is also an input; give "
                      "another --out",
                      input));
    }
  }
  const auto place = [](const std::string& path) {
    return fs::absolute(path.empty() ? "-" : path).lexically_normal();
  };
  if (!arguments.report.empty() && place(arguments.report) == place(arguments.out))
    throw InputError("--report and the table need a file each");
}

}  // namespace ddf::cli
