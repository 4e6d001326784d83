// Finds the maximum of a likelihood within bounds, or the modes of a posterior, from start to end.
#pragma once

#include "optim/global_search.hpp"
#include "optim/mode.hpp"

namespace ddf::optim {

/// "Values" are those of all variables. A "point" has a coordinate for each free variable, which is
/// one that is not held on a bound.
class ModeFinder {
 public:
  struct Target {
    Objective likelihood;  ///< The log-likelihood, as a function of the values.
    std::vector<Variable> variables;
    /// Empty for maximum likelihood. With it, the objective is the log-density of the coordinates.
    std::function<double(const Point& values)> log_prior;
    /// If set, it is offered each new estimate. It returns true if it has made the likelihood more
    /// accurate there.
    std::function<bool(ModeFinder& finder)> refine;
  };
  explicit ModeFinder(Target target);

  /// The first stage, a global search. Returns the best that it found, unless all was rejected.
  std::optional<Evaluation> explore(int starts);
  /// The second stage: from the maxima of the first to modes with their curvature.
  void converge();
  /// Goes on from values that have proved to be higher than the mode.
  void restart_from(const Point& higher);

  const Target& target() const { return target_; }
  /// The function that is maximised, in the coordinates of the free variables.
  Objective objective() const;
  /// The highest mode, and then the others that are high enough to matter.
  const std::vector<Mode>& modes() const { return modes_; }
  const Mode& mode() const { return modes_.front(); }
  const Point& values() const { return values_; }
  bool has_converged() const { return has_converged_; }
  const SearchDoubts& doubts() const { return doubts_; }

  /// All variables as the search has left them; then the indices of the free ones, and those alone.
  const std::vector<Variable>& variables() const { return variables_; }
  std::vector<int> free() const;
  std::vector<Variable> free_variables() const;
  Point values_at(const Point& point) const;

  /// Log-likelihoods whose noise no search has seen.
  std::vector<double> fresh_likelihoods(const std::vector<Point>& values);
  /// The log-likelihood at each of these values, as a mean of several runs if it is noisy.
  std::vector<double> mean_likelihoods(const std::vector<Point>& values);
  /// How far two such means may differ by chance, if they would differ by `exact` without noise.
  double tolerance(double exact) const;

 private:
  bool is_noisy() const { return target_.likelihood.is_noisy; }
  bool is_posterior() const { return target_.log_prior != nullptr; }
  Point point_of(const Point& values) const;
  Point with_held(const Point& free_values) const;
  void search_again();
  Mode mode_near(const Point& values);
  void adopt(Mode found);
  bool update_bound(std::size_t k, bool is_flat);
  bool update_bounds();
  Mode with_flat_axes_resolved(Mode found) const;
  double log_volume(const Mode& found) const;
  bool straighten_ridge();
  bool find_highest_mode();
  void find_other_modes();

  Target target_;
  std::vector<Variable> variables_;
  Point values_;
  std::vector<Point> other_maxima_;  ///< The values at which other local searches ended.
  std::vector<Mode> modes_{Mode()};
  bool has_converged_ = false;
  SearchDoubts doubts_;
  std::uint64_t replicates_ = std::uint64_t{1} << 30;
};

}  // namespace ddf::optim
