// Known signals that drive a model, as rows of values at given times.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace ddf {

enum class Interpolation { kHold, kLinear };

struct InputTable {
  std::size_t width = 0;
  std::vector<double> times;   ///< They never decrease.
  std::vector<double> values;  ///< [times][width]

  std::span<const double> row(std::size_t index) const {
    return std::span(values).subspan(index * width, width);
  }
  /// Interpolates the values at `time`. A row up to `slack` later counts as already reached, so
  /// that rounding cannot delay it. The first and the last row hold beyond the ends.
  std::vector<double> at(double time, Interpolation interpolation, double slack = 0) const;

  /// Replaces each NaN by interpolation. Returns the index of a column that is all NaN, if any is.
  std::optional<std::size_t> fill_gaps(Interpolation interpolation);

  friend bool operator==(const InputTable&, const InputTable&) = default;
};

}  // namespace ddf
