// The command line, parsed by CLI11.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "backend/device.hpp"
#include "host/settings/config.hpp"

namespace ddf::cli {

struct Arguments {
  std::string command;
  std::string subject;  ///< A preset, a problem file or a model.
  std::string observations, points, out, report;
  std::string method;
  std::vector<std::string> methods, models;
  std::vector<std::string> assignments;
  std::optional<Index> sequences;
  int steps = 0;
  int starts = 4, chains = 4;
  std::optional<int> draws;
  bool posterior = false;
  std::vector<double> quantiles;
  std::optional<std::int64_t> seed;
  Budget budget = Budget::kQuick;
  DeviceOptions device;
  double checkpoint_seconds = 15;
  bool resume = false;
  bool quiet = false;
  bool profile = false;
  std::string command_line;  ///< All the arguments, quoted for a shell.
};

/// Returns nothing if the arguments asked only for help or the version, which has then been printed
/// if `aloud`. Throws an InputError for bad usage.
std::optional<Arguments> parse_arguments(int argc, const char* const* argv, bool aloud);

}  // namespace ddf::cli
