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
  /// Goes on from the values of a point that proved higher than the peak.
  void move_to(const Point& higher);

  /// In the coordinates of the unknowns that are not on a bound.
  Landscape landscape() const;
  const Peak& peak() const { return peak_; }
  /// The peak, and then the other maxima that are high enough to matter.
  std::vector<Peak> modes() const;
  /// The unknown of each coordinate.
  const std::vector<std::size_t>& free() const { return free_; }
  std::vector<Unknown> free_unknowns() const;
  /// Of all unknowns.
  Point values_at(const Point& point) const;
  const Point& values() const { return values_; }
  bool has_converged() const { return has_converged_; }
  /// Why a higher maximum may have been missed, if so.
  const std::string& failure() const { return failure_; }
  /// So many runs at each of these values, none of whose noise has been seen: [values][repeats].
  std::vector<std::vector<double>> evidence_at(const std::vector<Point>& values, int repeats);

 private:
  Point point_of(const Point& values) const;
  double log_prior_at(const Point& point) const;
  void climb_again();
  Peak peak_near(const Point& values);
  std::vector<double> mean_evidence(const std::vector<Point>& values);
  std::vector<double> evidence_with(std::size_t k, const Point& tried);
  double tolerance(double exact) const;
  bool scan_unknown(std::size_t k, bool is_flat);
  bool scan_bounds();
  bool refine_steps();
  Peak without_false_flats(Peak peak) const;
  double log_volume(const Peak& peak) const;
  bool straighten_ridge();
  bool close_in();
  void close_in_on_rivals();
  bool is_misled(const Reached& rough) const;
  void drop_needless_tempering();
  void settle();

  Evidence& evidence_;
  std::vector<Unknown> unknowns_;
  bool with_priors_;
  Point values_;
  std::vector<std::size_t> free_;
  std::vector<Point> other_maxima_;  ///< The values where climbs ended.
  Peak peak_;
  std::vector<Peak> rivals_;
  bool has_converged_ = false;
  std::string failure_;
  int changes_of_scheme_ = 0;
  std::uint64_t trials_ = std::uint64_t{1} << 30;
};

}  // namespace ddf::fit
