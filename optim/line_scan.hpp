// The objective at many points along one variable's range, while the other variables are held.
#pragma once

#include "optim/variable.hpp"

namespace ddf::optim {

class LineScan {
 public:
  /// `noise` is the objective's standard deviation. The references must outlive the scan.
  LineScan(const Objective& objective, const Variable& variable, Index coordinate,
           const Evaluation& through, double noise)
      : objective_(objective),
        variable_(variable),
        coordinate_(coordinate),
        through_(through),
        noise_(noise),
        points_{through} {}

  /// Adds points up to this count. Where there is no bound, most lie within four times the larger
  /// of the value and the start.
  void spread(Index count);
  /// Adds so many more points, out to a thousand times as far where there is no bound.
  void reach_out(Index count);
  /// Adds points where maxima crowd, until each has several or there are `most` in all.
  void resolve(Index most);

  /// The local maxima that stand out from the noise.
  std::vector<Evaluation> maxima() const;
  /// Whether the objective is constant over much of the range, where it can guide no search.
  bool has_plateau() const;
  /// Whether maxima may hide between the points, while none of those found towers over the rest.
  bool is_inconclusive() const;

 private:
  double coordinate_of(Index number) const;
  void add(const std::vector<double>& coordinates);
  std::vector<std::size_t> positions_of_maxima() const;
  std::vector<double> wanted_coordinates() const;

  const Objective& objective_;
  const Variable& variable_;
  Index coordinate_;
  Evaluation through_;
  double noise_;
  std::vector<Evaluation> points_;  ///< They are sorted by the scanned coordinate.
};

}  // namespace ddf::optim
