// The heights along one unknown's range, while the others stay.
#pragma once

#include <vector>

#include "host/fit/climb.hpp"
#include "host/fit/unknowns.hpp"

namespace ddf::fit {

/// Without a bound, most points lie within four times the larger of the value and the start.
class RangeScan {
 public:
  /// `noise` is the deviation of the heights. The landscape and the unknown must outlive the scan.
  RangeScan(const Landscape& landscape, const Unknown& unknown, Index coordinate,
            const Reached& through, double noise);

  /// Adds points until there are so many.
  void spread(Index count);
  /// Adds so many more, out to a thousand times as far where there is no bound.
  void reach_out(Index count);
  /// Adds points where summits crowd, until each has several or there are `most` in all.
  void resolve(Index most);

  /// The local maxima, as far as they stand out from the noise.
  std::vector<Reached> summits() const;
  /// Whether the height stays the same over much of the range, where it can guide no climb.
  bool has_plateau() const;
  /// Whether summits may hide between the points, while none of those found towers over the rest.
  bool is_inconclusive() const;

 private:
  double coordinate_of(Index number) const;
  void add(const std::vector<double>& coordinates);
  std::vector<std::size_t> summit_positions() const;
  std::vector<double> wanted_coordinates() const;

  const Landscape& landscape_;
  const Unknown& unknown_;
  Index coordinate_;
  Reached through_;
  double noise_;
  std::vector<Reached> points_;  ///< In the order of the coordinate.
};

}  // namespace ddf::fit
