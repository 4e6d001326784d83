#include "baselines/grid/grid_smoother.hpp"

#include <algorithm>
#include <any>
#include <cmath>
#include <ranges>
#include <utility>

#include "core/base/philox.hpp"

namespace ddf {
namespace {

class GridSmoother final : public Smoother {
 public:
  GridSmoother(std::function<GridRow()> take_row, const Smoothing& wanted, std::uint64_t seed)
      : take_row_(std::move(take_row)), wanted_(wanted), stream_{seed, Purpose::kSmoothing} {}

  Record record() override {
    const auto row = std::make_shared<const GridRow>(take_row_());
    std::size_t bytes = sizeof(GridCell) * row->posterior->cells().size();
    for (const auto& step : row->route) bytes += step->bytes();
    return {row, bytes};
  }

  void turn(SequenceRange sequences) override {
    stream_.series = static_cast<std::uint32_t>(sequences.first);
    stream_.step = 0;
    later_.reset();
  }

  std::vector<Smoothed> step_back(const Snapshot& record) override {
    const auto& row = std::any_cast<const std::shared_ptr<const GridRow>&>(record);
    if (!later_ || later_->forgets) {
      density_ = row->posterior;
      draws_ = density_->quantiles(uniforms());
    } else {
      for (const auto& step : std::views::reverse(later_->route)) follow_back(*step);
    }
    later_ = row;
    const GridDensity::Moments moments = density_->moments();
    Smoothed result{.estimate = {{moments.mean}, {std::sqrt(moments.variance)}},
                    .draws = Matrix::column(draws_)};
    if (!wanted_.wants_particles) return {result};
    std::vector<double> levels(kManyDraws);
    for (Index s = 0; s < kManyDraws; ++s) levels[s] = (static_cast<double>(s) + 0.5) / kManyDraws;
    result.particles = {Matrix::column(density_->quantiles(std::move(levels)))};
    return {result};
  }

 private:
  std::vector<double> uniforms() {
    std::vector<double> values(wanted_.draws);
    for (std::uint32_t j = 0; j < values.size(); ++j) values[j] = to_unit(stream_.words(j, 0).x);
    ++stream_.step;
    return values;
  }

  void follow_back(const Transfer& step) {
    density_ = std::make_shared<GridDensity>(step.pull_back(*density_));
    const std::vector<double> levels = uniforms();
    for (std::size_t j = 0; j < draws_.size(); ++j)
      draws_[j] = step.draw_back(draws_[j], levels[j]);
  }

  std::function<GridRow()> take_row_;
  Smoothing wanted_;
  Stream stream_;
  std::shared_ptr<const GridRow> later_;  ///< The row that was last answered.
  std::shared_ptr<const GridDensity> density_;
  std::vector<double> draws_;
};

}  // namespace

std::unique_ptr<Smoother> make_grid_smoother(std::function<GridRow()> take_row,
                                             const Smoothing& wanted, std::uint64_t seed) {
  return std::make_unique<GridSmoother>(std::move(take_row), wanted, seed);
}

}  // namespace ddf
