// Problems, data and filters. Include <ddf/ddf.hpp> rather than this file.
//
// Every failure is an Error, and one that the caller can mend is an InputError.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "error.hpp"
#include "symbol.hpp"

namespace ddf::api {

// `= {}` lets a program leave a member out of its braces without a compiler's warning.
// NOLINTBEGIN(readability-redundant-member-init)

/// A hidden process, how it is observed, and any settings. Copies are cheap.
class Problem {
 public:
  /// Loads a preset or a problem file.
  static Problem load(const std::string& name_or_path);
  /// Parses the text of a problem file.
  static Problem parse(const std::string& toml);
  /// Traces a struct with `states`, with `drift` and `diffusion` or else `map` and perhaps `noise`,
  /// and with `observe` or else `log_likelihood` and `draw`. Each is called once on symbols. `toml`
  /// is the rest of a problem file.
  template <class Model>
  static Problem trace(const Model& model, const std::string& toml) {
    return from_trace(detail::trace(model), toml);
  }

  /// Returns a copy with changes such as "observation.variance=0.5" or "seed=3".
  Problem with(const std::vector<std::string>& assignments) const;

  const std::vector<std::string>& state_names() const;
  const std::vector<std::string>& observation_names() const;
  /// The inputs that come with each row; none if inputs.file gives them.
  std::vector<std::string> input_names() const;
  /// The text of a problem file, which the `ddf` program takes.
  std::string toml() const;

 private:
  friend struct detail::Access;
  struct Data;

  explicit Problem(std::shared_ptr<const Data> data) : data_(std::move(data)) {}
  static Problem from_trace(const detail::Trace& trace, const std::string& toml);

  std::shared_ptr<const Data> data_;
};

/// Where a job runs, and who hears of it.
struct Options {
  std::string device = "auto";  ///< Or "cpu", or "cuda".
  int threads = 0;              ///< Zero for every core.
  /// Hears of reasons to distrust a result. If it is empty, they go to standard error.
  std::function<void(const std::string&)> warn;
  /// Hears what share of a job's stage is done, from one thread at a time. The stages are
  /// "simulate", "train", "filter" and "evaluate"; those of a fit begin with "fit".
  std::function<void(const std::string& stage, double done)> progress = {};
  /// Asked often, perhaps from several threads at once. If it says yes, the job throws Cancelled.
  std::function<bool()> cancel = {};
};

/// One time series.
struct Sequence {
  std::string label;
  std::vector<double> times;
  std::vector<std::vector<double>> observations;  ///< [times][observed]; NaN is missing.
  std::vector<std::vector<double>> states;        ///< [times][states], if it was simulated.
  std::vector<std::vector<double>> inputs = {};   ///< [times][Problem::input_names]
  std::vector<std::string> dates = {};            ///< The times in ISO 8601, if they are dates.
  std::string source = {};  ///< The file that it was read from, which no output may replace.
};

std::vector<Sequence> simulate(const Problem& problem, int count, const Options& options = {});

/// Reads a CSV or .npy file.
std::vector<Sequence> read_observations(const Problem& problem, const std::filesystem::path& path,
                                        const Options& options = {});

/// Trains a method such as "logbsdef" or "logdsf:steps=500", and saves it as a model file.
void train(const Problem& problem, const std::string& method, const std::filesystem::path& model,
           const Options& options = {});

/// Goes on from the checkpoint of a training that was cancelled or killed.
void resume(const Problem& problem, const std::string& method, const std::filesystem::path& model,
            const Options& options = {});

struct Estimate {
  std::vector<double> mean, sd;
  std::optional<double> log_evidence;               ///< The log-likelihood of all rows so far.
  std::optional<double> ess;                        ///< The effective sample size, if any.
  std::vector<std::vector<double>> quantiles = {};  ///< [levels that were asked for][states]
};

/// The forecast for one time after a sequence's last row.
struct Forecast {
  double time = 0;
  Estimate state;
  /// This includes the sensors' noise. It is empty for a likelihood that has no draw.
  Estimate observation;
};

/// What a report shows beside the filter's checks.
struct Report {
  bool smooth = false;              ///< Whether to show smoothed states, not filtered ones.
  int steps = 0;                    ///< How many steps to forecast.
  std::vector<double> levels = {};  ///< The quantiles that bound the bands.
};

/// The states [rows][d] of one sequence.
using Trajectory = std::vector<std::vector<double>>;

/// Follows one sequence and answers each observation as it comes, in constant memory. It is for one
/// thread at a time; different filters are independent.
class Filter {
 public:
  /// A classical method, such as "ekf" or "pf:particles=1e5". "auto" takes the most exact one.
  explicit Filter(const Problem& problem) : Filter(problem, "auto") {}
  Filter(const Problem& problem, const std::string& method, const Options& options = {});
  /// Loads a trained filter from its model file.
  static Filter load(const std::filesystem::path& model, const Options& options = {});
  /// As `load`, with changes to what training left open, such as a ring's "model.dimension=1000".
  static Filter load_with(const std::filesystem::path& model,
                          const std::vector<std::string>& assignments, const Options& options = {});

  Filter(Filter&& other) noexcept;
  Filter& operator=(Filter&& other) noexcept;
  ~Filter();

  Problem problem() const;

  /// Moves on to a later time and conditions on its observations, which are NaN where missing.
  /// After a failure of the method itself, the filter must be restarted.
  Estimate update(double time, const std::vector<double>& observations,
                  const std::vector<double>& inputs = {});

  /// The forecast alone. An update at the same time may follow.
  Estimate predict(double time, const std::vector<double>& inputs = {});

  /// The covariance of the latest density, row after row.
  std::vector<double> covariance();

  /// All that a filter knows at one moment.
  class Snapshot {
    friend class Filter;
    std::shared_ptr<const void> data_;
  };
  Snapshot snapshot();
  /// Goes back to one of its own snapshots, and then goes on exactly as it did after that.
  void restore(const Snapshot& snapshot);

  /// Filters whole sequences in parallel: [sequences][times]. The filter's own sequence stays as it
  /// is.
  std::vector<std::vector<Estimate>> run(const std::vector<Sequence>& sequences) const;
  /// As `run`, with quantiles at levels such as 0.05 and 0.95.
  std::vector<std::vector<Estimate>> run_with_quantiles(const std::vector<Sequence>& sequences,
                                                        const std::vector<double>& levels) const;

  /// Forecasts `steps` steps of time.step after each sequence: [sequences][steps]. Where rows bring
  /// inputs, those after the last observation give the future's.
  std::vector<std::vector<Forecast>> forecast(const std::vector<Sequence>& sequences, int steps,
                                              const std::vector<double>& levels = {}) const;

  /// Estimates each row's state given all the rows of its sequence: [sequences][times].
  std::vector<std::vector<Estimate>> smooth(const std::vector<Sequence>& sequences,
                                            const std::vector<double>& levels = {}) const;
  /// Draws from the joint distribution of the smoothed states: [sequences][count].
  std::vector<std::vector<Trajectory>> trajectories(const std::vector<Sequence>& sequences,
                                                    int count) const;
  /// Writes a page that says whether to believe the filter on these sequences.
  void report(const std::vector<Sequence>& sequences, const std::filesystem::path& page,
              const Report& contents = {}) const;

  /// A state at one row of one of some sequences.
  struct Point {
    std::size_t sequence = 0, row = 0;
    std::vector<double> state;
  };
  /// Filters the sequences, and returns the normalised log-density at each point.
  std::vector<double> density(const std::vector<Sequence>& sequences,
                              const std::vector<Point>& points) const;

  /// The normalised log-density after the latest step, at points laid one after another.
  std::vector<double> log_density(const std::vector<double>& points);
  /// Draws from that density, laid one after another.
  std::vector<double> sample(int count);
  /// Goes back to the prior for the next sequence, which has random numbers of its own.
  void restart();

 private:
  friend struct detail::Access;
  struct State;
  explicit Filter(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

/// What `evaluate` compares. With neither models nor methods, the problem's baselines.
struct Comparison {
  std::vector<std::filesystem::path> models = {};
  std::vector<std::string> methods = {};  ///< Classical ones, such as "pf:particles=1e4".
  std::filesystem::path folder = {};      ///< For metrics.csv and report.html, unless empty.
};
/// How `fit` estimates the parameters that the problem's [fit] names.
struct Fitting {
  std::string method = {};  ///< A classical one. By default the one that "auto" takes.
  int starts = 4;
  bool posterior = false;
  int chains = 4;
  int draws = 0;  ///< The draws of each chain; zero for as many as it takes them to mix.
  /// For the files of `ddf fit` and a checkpoint, unless empty.
  std::filesystem::path folder = {};
  bool resume = false;  ///< Whether to go on from that checkpoint.
};
// NOLINTEND(readability-redundant-member-init)

struct Parameter {
  std::string name;
  double estimate = 0;
  std::optional<double> error;  ///< There is none on a bound or along a flat direction.
  std::optional<double> monte_carlo_error;
  std::optional<double> lower, upper;      ///< A 95 % interval.
  std::optional<double> rhat, ess;         ///< Only a posterior has these and the draws.
  std::vector<std::vector<double>> draws;  ///< [chains][draws]
};

struct Fit {
  std::vector<Parameter> parameters;
  double log_evidence = 0;                  ///< The log-likelihood at the estimates.
  std::optional<double> monte_carlo_error;  ///< The error of that log-likelihood.
  bool converged = false;  ///< If not, the estimates are no answer, and a warning gave the cause.
  Problem problem;         ///< The problem with the estimates in place.
};

Fit fit(const Problem& problem, const std::vector<Sequence>& sequences, const Fitting& fitting = {},
        const Options& options = {});

/// One metric of one method, over all sequences and times.
struct Result {
  std::string method, metric;
  double value = 0;
  std::optional<double> error;  ///< Its standard error.
};

/// Scores filters on new simulated sequences, beside the reference and the prior.
std::vector<Result> evaluate(const Problem& problem, const Comparison& comparison,
                             const Options& options = {});

/// Trains a method and evaluates it beside the baselines, with all its files in the folder.
std::vector<Result> train_and_evaluate(const Problem& problem, const std::string& method,
                                       const std::filesystem::path& folder,
                                       const Options& options = {});

}  // namespace ddf::api
