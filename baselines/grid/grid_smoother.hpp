// The forward–backward smoother on the cells of the grid filter.
#pragma once

#include <ranges>

#include "baselines/grid/transfer.hpp"
#include "baselines/row_smoother.hpp"

namespace ddf {

struct GridRow {
  GridRoute route;       ///< The steps from the row before; none if the time stood still.
  bool forgets = false;  ///< The state was reset on the way.
  std::shared_ptr<const GridDensity> posterior;

  std::size_t bytes() const {
    std::size_t sum = sizeof(GridCell) * posterior->cells().size();
    for (const auto& step : route) sum += step->bytes();
    return sum;
  }
};

class GridSmoother final : public RowSmoother<GridRow> {
 public:
  using RowSmoother::RowSmoother;

 private:
  Smoothed smooth(const Shared& row, const GridRow* later) override {
    if (later == nullptr || later->forgets) {
      density_ = row->posterior;
      draws_ = density_->quantiles(uniforms());
    } else {
      for (const auto& step : std::views::reverse(later->route)) follow_back(*step);
    }
    const GridDensity::Moments moments = density_->moments();
    Smoothed result{.estimate = {{moments.mean}, {std::sqrt(moments.variance)}},
                    .draws = Matrix::column(draws_)};
    if (!wanted().wants_particles) return result;
    std::vector<double> levels(kManyDraws);
    for (Index s = 0; s < kManyDraws; ++s) levels[s] = (static_cast<double>(s) + 0.5) / kManyDraws;
    result.particles = {Matrix::column(density_->quantiles(std::move(levels)))};
    return result;
  }

  std::vector<double> uniforms() {
    const Stream stream = next_stream();
    std::vector<double> values(wanted().draws);
    for (std::uint32_t j = 0; j < values.size(); ++j) values[j] = to_unit(stream.words(j, 0).x);
    return values;
  }

  void follow_back(const Transfer& step) {
    density_ = std::make_shared<GridDensity>(step.pull_back(*density_));
    std::ranges::transform(draws_, uniforms(), draws_.begin(),
                           std::bind_front(&Transfer::draw_back, &step));
  }

  std::shared_ptr<const GridDensity> density_;
  std::vector<double> draws_;
};

}  // namespace ddf
