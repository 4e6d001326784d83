// The log-evidence of a user's sequences as a function of the unknowns.
#pragma once

#include <map>
#include <mutex>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "core/sequence.hpp"
#include "host/execution/worker_pool.hpp"
#include "host/fit/journal.hpp"
#include "host/fit/unknowns.hpp"
#include "host/methods/estimator.hpp"
#include "optim/mode_finder.hpp"

namespace ddf::fit {

using optim::Point;

class Evidence {
 public:
  /// The arguments must outlive it.
  Evidence(const Device& device, const Estimator& estimator, std::span<const Sequence> sequences,
           const Checkpointing& checkpointing, const Listeners& listeners);

  const Config& config() const { return estimator_.config(); }
  const std::vector<Unknown>& unknowns() const { return unknowns_; }
  bool is_noisy() const { return config().settings.recipe.samples > 0; }

  /// A function of the values of all unknowns. It rejects values at which the problem is refused or
  /// the filter blows up.
  optim::Objective objective();
  /// Throws the error that made it reject these values, if there was one.
  void explain(const Point& values) const;

  /// All runs take the same time steps, since a choice that followed the values would make the
  /// evidence jump. This switches to finer ones if they change the evidence at the finder's
  /// estimate, and returns whether it did.
  bool refine_steps(optim::ModeFinder& finder);

  /// The form of the filter that later runs use.
  enum class Runs {
    kRough,     ///< For a first search: a fifth of the samples, and a plain particle filter.
    kPlain,     ///< As the settings say, but with a particle filter that does not adapt.
    kFull,      ///< As the settings say, or plain after `keep_plain`.
    kUnbiased,  ///< With an unbiased evidence, for pseudo-marginal Markov chains.
  };
  void set_runs(Runs runs);
  void keep_plain() { keeps_plain_ = true; }

  /// Tells the listeners of a new stage and its number of runs, which is zero if unknown.
  void begin_stage(std::string name, Index runs = 0);
  void save() { journal_.save(); }

 private:
  bool may_choose_steps() const;
  /// The fewest steps that are accurate enough at these values, on simulated paths.
  Stepping cheapest_stepping(const Point& values) const;
  double at(const Point& values, std::uint64_t replicate);
  double run_filter(Backend& backend, const Point& values, std::uint64_t replicate) const;
  std::vector<std::string> run_tasks(Index count, const optim::Objective::Task& task);
  Backend* own_backend();

  const Device& device_;
  const Estimator& estimator_;
  std::span<const Sequence> sequences_;
  const Listeners& listeners_;
  std::vector<Unknown> unknowns_;
  Stepping stepping_;
  bool has_changed_scheme_ = false;
  Runs kind_ = Runs::kFull;
  bool keeps_plain_ = false;
  Recipe recipe_;
  std::mutex mutex_;                             ///< It guards all the members below.
  std::map<std::thread::id, Backend*> workers_;  ///< The threads that are running tasks.
  Journal journal_;
  FitStatus status_;
  double share_of_run_ = 0;
};

}  // namespace ddf::fit
