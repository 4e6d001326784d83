#include "baselines/grid_smoother.hpp"

#include <algorithm>
#include <any>
#include <cmath>
#include <ranges>
#include <utility>

#include "core/philox.hpp"

namespace ddf {
namespace {

double position_on(Nodes nodes, double x) {
  return std::clamp((x - nodes.lower) / nodes.spacing, 0.0, static_cast<double>(nodes.count - 1));
}

/// Interpolated where the nodes resolve the density, and else shared between the two nearest.
std::vector<double> masses_on(Nodes nodes, const GridDensity& density) {
  if (nodes == density.nodes) return density.masses();
  std::vector<double> masses(nodes.count);
  if (nodes.spacing < 2 * density.nodes.spacing) {
    for (Index node = 0; node < nodes.count; ++node)
      masses[node] = std::exp(density.log_at(nodes.at(node))) * nodes.spacing;
    return masses;
  }
  const std::vector<double> fine = density.masses();
  for (Index node = 0; node < density.nodes.count; ++node) {
    const double position = position_on(nodes, density.nodes.at(node));
    const Index below = std::min(static_cast<Index>(position), nodes.count - 2);
    masses[below] += fine[node] * (static_cast<double>(below + 1) - position);
    masses[below + 1] += fine[node] * (position - static_cast<double>(below));
  }
  return masses;
}

class GridSmoother final : public Smoother {
 public:
  GridSmoother(std::function<GridRow()> take_row, const Smoothing& wanted, std::uint64_t seed)
      : take_row_(std::move(take_row)), wanted_(wanted), stream_{seed, Purpose::kSmoothing} {}

  Record record() override {
    const auto row = std::make_shared<const GridRow>(take_row_());
    std::size_t bytes = sizeof(double) * row->posterior.log_values.size();
    const Transfer* last = nullptr;
    for (const auto& [transfer, masses] : row->route) {
      bytes += sizeof(double) * masses.size();
      if (std::exchange(last, transfer.get()) != transfer.get()) bytes += transfer->bytes();
    }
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
      draws_ = density_.quantiles(uniforms());
    } else {
      for (const GridStep& step : std::views::reverse(later_->route)) follow_back(step);
    }
    later_ = row;
    const Spread moments = density_.moments();
    Smoothed result{.estimate = {{moments.mean}, {std::sqrt(moments.variance)}},
                    .draws = Matrix::column(draws_)};
    if (!wanted_.wants_particles) return {result};
    std::vector<double> levels(kManyDraws);
    for (Index s = 0; s < kManyDraws; ++s) levels[s] = (static_cast<double>(s) + 0.5) / kManyDraws;
    result.particles = {Matrix::column(density_.quantiles(std::move(levels)))};
    return {result};
  }

 private:
  std::vector<double> uniforms() {
    std::vector<double> values(wanted_.draws);
    for (std::uint32_t j = 0; j < values.size(); ++j) values[j] = to_unit(stream_.words(j, 0).x);
    ++stream_.step;
    return values;
  }

  void follow_back(const GridStep& step) {
    const Transfer& transfer = *step.transfer;
    density_ = GridDensity::of_masses(
        transfer.from(), transfer.pull_back(step.masses, masses_on(transfer.to(), density_)));
    if (draws_.empty()) return;
    std::vector<Index> nodes;
    nodes.reserve(draws_.size());
    for (const double x : draws_) nodes.push_back(std::lround(position_on(transfer.to(), x)));
    transfer.draw_back(step.masses, nodes, uniforms());
    draws_ = uniforms();
    for (std::size_t j = 0; j < nodes.size(); ++j)
      draws_[j] = transfer.from().at(nodes[j]) + (draws_[j] - 0.5) * transfer.from().spacing;
  }

  std::function<GridRow()> take_row_;
  Smoothing wanted_;
  Stream stream_;
  std::shared_ptr<const GridRow> later_;  ///< The row that was last answered.
  GridDensity density_;
  std::vector<double> draws_;
};

}  // namespace

std::unique_ptr<Smoother> make_grid_smoother(std::function<GridRow()> take_row,
                                             const Smoothing& wanted, std::uint64_t seed) {
  return std::make_unique<GridSmoother>(std::move(take_row), wanted, seed);
}

}  // namespace ddf
