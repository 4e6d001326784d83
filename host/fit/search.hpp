// The search for the highest evidence, or with priors for the posterior's mode.
#pragma once

#include <string>
#include <vector>

#include "host/fit/climb.hpp"
#include "host/fit/evidence.hpp"

namespace ddf::fit {

class Search {
 public:
  /// With priors, the height is the posterior's log-density in the unknowns' coordinates.
  Search(Evidence& evidence, bool with_priors);

  void run(int starts);

  /// In the coordinates of the unknowns that are not on a bound.
  Landscape landscape() const;
  const Peak& peak() const { return peak_; }
  /// The unknown of each coordinate.
  const std::vector<std::size_t>& free() const { return free_; }
  /// Of all unknowns.
  Point values_at(const Point& point) const;
  const Point& values() const { return values_; }
  /// Where each start led, the highest first. All unknowns were free then.
  const std::vector<Reached>& ends() const { return ends_; }
  bool is_settled() const { return settled_; }
  /// So many runs at each of these values, none of whose noise has been seen: [values][repeats].
  std::vector<std::vector<double>> evidence_at(const std::vector<Point>& values, int repeats);

 private:
  Point point() const;
  Matrix first_axes(const Point& point) const;
  Effort effort() const;
  double log_prior_at(const Point& point) const;
  void climb_from_starts(int starts);
  void climb_again();
  std::vector<double> mean_evidence(const std::vector<Point>& values);
  std::vector<double> evidence_with(std::size_t k, const Point& tried);
  double tolerance(double exact) const;
  bool scan_unknown(std::size_t k, bool is_flat);
  bool scan_bounds();
  bool refine_steps();

  Evidence& evidence_;
  const std::vector<Unknown>& unknowns_;
  bool with_priors_;
  Point values_;
  std::vector<std::size_t> free_;
  std::vector<Reached> ends_;
  Peak peak_;
  bool settled_ = false;
  int changes_of_scheme_ = 0;
  std::uint64_t trials_ = std::uint64_t{1} << 30;
};

}  // namespace ddf::fit
