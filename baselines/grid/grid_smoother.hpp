// The forward–backward smoother on the cells of the grid filter.
#pragma once

#include <functional>
#include <memory>

#include "baselines/grid/transfer.hpp"
#include "core/filter.hpp"

namespace ddf {

struct GridRow {
  GridRoute route;       ///< From the row before; empty if the time stood still.
  bool forgets = false;  ///< The state was reset on the way.
  std::shared_ptr<const GridDensity> posterior;
};

std::unique_ptr<Smoother> make_grid_smoother(std::function<GridRow()> take_row,
                                             const Smoothing& wanted, std::uint64_t seed);

}  // namespace ddf
