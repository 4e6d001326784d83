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

/// A hidden diffusion, how it is observed, and any settings. Copies are cheap.
class Problem {
 public:
  /// A preset, or a problem file.
  static Problem load(const std::string& name_or_path);
  /// From the text of a problem file.
  static Problem parse(const std::string& toml);
  /// From a struct with `states`, `drift`, `diffusion`, and either `observe` or `log_likelihood`
  /// and `draw`, each called once on symbols. `toml` is the rest of a problem file.
  template <class Model>
  static Problem trace(const Model& model, const std::string& toml) {
    return from_trace(detail::trace(model), toml);
  }

  /// With changes such as "observation.variance=0.5" or "seed=3".
  Problem with(const std::vector<std::string>& assignments) const;

  const std::vector<std::string>& state_names() const;
  const std::vector<std::string>& observation_names() const;
  /// As a problem file, which the `ddf` program takes.
  std::string toml() const;

 private:
  friend struct detail::Access;
  struct Data;

  explicit Problem(std::shared_ptr<const Data> data) : data_(std::move(data)) {}
  static Problem from_trace(const detail::Trace& trace, const std::string& toml);

  std::shared_ptr<const Data> data_;
};

struct Options {
  std::string device = "auto";  ///< Or "cpu", or "cuda".
  int threads = 0;              ///< Zero for every core.
  /// Hears of reasons to distrust a result. If it is empty, they go to standard error.
  std::function<void(const std::string&)> warn;
};

struct Sequence {
  std::string label;
  std::vector<double> times;
  std::vector<std::vector<double>> observations;  ///< For each time; NaN where one is missing.
  std::vector<std::vector<double>> states;        ///< Likewise; empty unless simulated.
};

std::vector<Sequence> simulate(const Problem& problem, int count, const Options& options = {});

/// From a CSV or .npy file.
std::vector<Sequence> read_observations(const Problem& problem, const std::filesystem::path& path,
                                        const Options& options = {});

/// Trains a method such as "logbsdef" or "logdsf:steps=500", and saves it as a model file.
void train(const Problem& problem, const std::string& method, const std::filesystem::path& model,
           const Options& options = {});

struct Estimate {
  std::vector<double> mean, sd;
  std::optional<double> log_evidence;  ///< Of all observations so far.
  std::optional<double> ess;           ///< Of the weighted sample behind the estimate.
};

/// Follows one sequence and answers each observation as it comes, in constant memory. It is for one
/// thread at a time; different filters are independent.
class Filter {
 public:
  /// A classical method, such as "ekf" or "pf:particles=1e5".
  Filter(const Problem& problem, const std::string& method, const Options& options = {});
  /// A trained one, from its model file.
  static Filter load(const std::filesystem::path& model, const Options& options = {});
  /// With changes to what training left open, such as a ring's "model.dimension=1000".
  static Filter load_with(const std::filesystem::path& model,
                          const std::vector<std::string>& assignments, const Options& options = {});

  Filter(Filter&& other) noexcept;
  Filter& operator=(Filter&& other) noexcept;
  ~Filter();

  Problem problem() const;

  /// Moves on to a later time and conditions on its observations, which are NaN where missing.
  /// After a failure of the method itself, the filter must be restarted.
  Estimate update(double time, const std::vector<double>& observations);
  /// The normalised log-density after the latest update, at points laid one after another.
  std::vector<double> log_density(const std::vector<double>& points);
  /// Draws from that density, laid one after another.
  std::vector<double> sample(int count);
  /// Goes back to the prior for the next sequence, which has random numbers of its own.
  void restart();

 private:
  class State;
  explicit Filter(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace ddf::api
