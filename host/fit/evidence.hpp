// The log-evidence of a user's sequences as a function of the unknowns.
#pragma once

#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "core/sequence.hpp"
#include "host/execution/worker_pool.hpp"
#include "host/fit/journal.hpp"
#include "host/fit/landscape.hpp"
#include "host/fit/unknowns.hpp"
#include "host/methods/estimator.hpp"

namespace ddf::fit {

class Evidence {
 public:
  /// The arguments must outlive it.
  Evidence(const Device& device, const Estimator& estimator, std::span<const Sequence> sequences,
           const Checkpointing& checkpointing, const Listeners& listeners);

  const Config& config() const { return estimator_.config(); }
  const std::vector<Unknown>& unknowns() const { return unknowns_; }
  bool is_noisy() const { return config().settings.recipe.samples > 0; }

  /// With the values of all unknowns as its coordinates. A value at which the problem is refused or
  /// the filter blows up is rejected.
  Landscape landscape();
  /// Throws what made it reject these values, if anything.
  void explain(const Point& values) const;

  /// All runs take the same steps, since a choice that followed the values would make the evidence
  /// jump.
  Stepping stepping() const { return stepping_; }
  void set_stepping(Stepping stepping) { stepping_ = stepping; }
  bool may_choose_steps() const;
  /// The fewest that are accurate enough at these values, on simulated paths.
  Stepping cheapest_stepping(const Point& values) const;

  enum class Runs {
    kRough,     ///< For a first search: a fifth of the samples, and a plain particle filter.
    kPlain,     ///< As the settings say, but with a particle filter that does not adapt.
    kFull,      ///< As the settings say, or plain after `keep_plain`.
    kUnbiased,  ///< For pseudo-marginal chains.
  };
  void set_runs(Runs runs);
  void keep_plain() { keeps_plain_ = true; }

  /// For those who listen. Zero runs are an unknown number.
  void begin_stage(std::string name, Index runs = 0);
  Index runs() const { return status_.runs; }
  void save() { journal_.save(); }

 private:
  double at(Backend& backend, const Point& values, std::uint64_t trial);
  double run_filter(Backend& backend, const Problem& problem, std::uint64_t trial) const;
  std::vector<std::vector<double>> share(Index count, const Task& task);

  const Device& device_;
  const Estimator& estimator_;
  std::span<const Sequence> sequences_;
  const Listeners& listeners_;
  std::vector<Unknown> unknowns_;
  Stepping stepping_;
  Runs kind_ = Runs::kFull;
  bool keeps_plain_ = false;
  Recipe recipe_;
  std::mutex mutex_;  ///< For all below.
  Journal journal_;
  FitStatus status_;
  double share_of_run_ = 0;
};

}  // namespace ddf::fit
