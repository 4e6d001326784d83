// What an evaluation finds. Every number is finite.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/sequence.hpp"
#include "host/training/loss_record.hpp"

namespace ddf {

struct Statistic {
  double value = 0;
  std::optional<double> error;  ///< The standard error over sequences, where it has one.
};

/// The names, in the order of a summary:
///
///   FME, MAE, rMAE (in per cent), KLD, NLL; of which FME, rMAE and KLD need a reference
///   RMSE                     the root mean square over the states of the mean's error
///   spread                   the root mean square of the deviations, over that of the errors
///   CRPS                     the continuous ranked probability score, averaged over the states
///   coverage                 the per cent of states within mean ± 1.645 sd
///   dMAE (in per cent), dNLL the excess over the method that evaluate.versus names
///   KLD_capped, NLL_capped   how many log-densities were raised to the cap
///   ESS                      the median effective sample size, for methods that have one
///   seconds                  filtering time per sequence, without densities; overall only
struct Metric {
  std::string name;
  Statistic overall;
  std::vector<Statistic> by_time;  ///< One for each time, or none.
};

/// One method's estimates on the example sequence, for the states that are shown.
struct ExampleEstimates {
  std::vector<std::vector<double>> mean, sd;  ///< [shown][times]
  std::vector<std::vector<double>> density;   ///< [panels][abscissae]
};

struct MethodResult {
  enum class Role { kCompared, kReference, kPrior };

  std::string label;  ///< The user's text.
  Role role = Role::kCompared;
  std::string remark;   ///< Shown beside the label: which filter the reference is.
  std::string failure;  ///< Why it has no results, if it failed.
  std::vector<std::string> warnings;
  std::vector<Metric> metrics;
  ExampleEstimates on_example;
  std::vector<LossRecord> losses;  ///< The training loss, for a trained filter.
};

/// The density of one state at one time: the density itself in one dimension, else a marginal
/// that is smoothed from samples.
struct DensityPanel {
  int state = 0;
  int time = 0;
  std::vector<double> abscissae;
};

/// The sequence that the report draws.
struct Example {
  Sequence sequence;
  std::vector<int> shown;  ///< At most four states.
  /// For each shown state, the observation that measures it directly, if one does.
  std::vector<std::optional<int>> measured_by;
  std::vector<DensityPanel> panels;  ///< At most four.
};

struct Evaluation {
  std::string problem;
  std::string device;
  std::string command;   ///< The command line that repeats the evaluation.
  std::string settings;  ///< All the settings, as TOML.
  std::string time_name;
  std::vector<std::string> state_names;
  std::vector<double> times;
  Index sequences = 0;
  Index spin_up = 0;  ///< Times that the overall figures leave out.
  std::vector<std::string> published;
  std::vector<MethodResult> methods;
  Example example;
  /// The failure of a method that was asked for, if any. The caller must report it as an error.
  std::string failure;
};

}  // namespace ddf
