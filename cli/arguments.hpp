#pragma once

#include <optional>
#include <string>
#include <vector>

#include "backend/device.hpp"
#include "host/settings/config.hpp"

namespace ddf::cli {

enum class Command {
  kRun,
  kSimulate,
  kTrain,
  kFilter,
  kSmooth,
  kForecast,
  kFit,
  kDensity,
  kEvaluate,
  kInfo,
  kCheck
};

struct Arguments {
  Command command = Command::kInfo;
  std::string subject;  ///< A preset, a problem file or a model.
  std::string observations, points, out, report;
  std::string method;
  std::vector<std::string> methods, models;
  std::vector<std::string> assignments;
  std::optional<Index> sequences;
  int steps = 0;
  std::optional<int> draws, starts, chains;
  bool posterior = false;
  std::vector<double> quantiles;
  std::optional<std::int64_t> seed;
  Budget budget = Budget::kQuick;
  DeviceOptions device;
  double checkpoint_seconds = 15;
  bool resume = false;
  bool quiet = false;
  bool profile = false;
  std::string command_line;  ///< As a shell would take it.
};

/// Nothing if the arguments asked only for help or the version, which has then been printed if
/// `aloud`. Throws an InputError for bad usage.
std::optional<Arguments> parse_arguments(int argc, const char* const* argv, bool aloud);

}  // namespace ddf::cli
