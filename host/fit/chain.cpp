#include "host/fit/chain.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "baselines/gaussian/gaussian.hpp"
#include "core/algebra/decompositions.hpp"

namespace ddf::fit {
namespace {

constexpr Index kDegreesOfFreedom = 5;

double log_volume(const Matrix& triangle) {
  double sum = 0;
  for (const double entry : triangle.diagonal_entries()) sum += std::log(std::abs(entry));
  return sum;
}

double sum_of_squares(std::span<const double> values) {
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

double log_of_sum(const std::vector<double>& logs) {
  const double most = std::ranges::max(logs);
  double sum = 0;
  for (const double own : logs) sum += std::exp(own - most);
  return most + std::log(sum);
}

}  // namespace

// Laplace's approximation weighs the modes. It may be far off, so each gets a share in any case.
Chain::Chain(std::span<const Peak> modes, const Height& height, std::uint64_t seed, Index number)
    : height_(height), stream_{seed, Purpose::kFit, 2 + static_cast<std::uint32_t>(number)} {
  std::vector<double> log_masses;
  for (const Peak& mode : modes) {
    components_.push_back({mode.point, triangularize(mode.axes, 0).lower});
    log_masses.push_back(mode.height + log_volume(components_.back().factor));
  }
  for (std::size_t k = 0; k < modes.size(); ++k) {
    components_[k].weight = 0.8 * std::exp(log_masses[k] - log_of_sum(log_masses)) +
                            0.2 / static_cast<double>(modes.size());
  }
  const Component& own = components_[number % modes.size()];
  point_ = own.centre;
  level_ = next_height(point_);
  const Matrix normals = standard_normals(stream_, std::ssize(point_), 1);
  try_move(along(point_, 1.5 * own.factor, normals.values()), HUGE_VAL);
}

std::vector<double> Chain::log_densities(const Point& point) const {
  const auto power = static_cast<double>(kDegreesOfFreedom + std::ssize(point)) / 2;
  std::vector<double> logs;
  for (const Component& own : components_) {
    const Matrix z = solve_lower(own.factor, Matrix::column(along(point, own.centre, -1)));
    logs.push_back(std::log(own.weight) - log_volume(own.factor) -
                   power * std::log1p(sum_of_squares(z.values()) / kDegreesOfFreedom));
  }
  return logs;
}

std::size_t Chain::mode_of(const Point& point) const {
  if (components_.size() == 1) return 0;
  const std::vector<double> logs = log_densities(point);
  return std::ranges::max_element(logs) - logs.begin();
}

double Chain::next_height(const Point& point) {
  return height_(point, std::uint64_t{stream_.series} << 32 | stream_.step++);
}

bool Chain::try_move(const Point& proposal, double log_hastings_ratio) {
  const double uniform = to_unit(stream_.words(1, 0).x);
  const double level = next_height(proposal);
  if (!(std::log(uniform) < level - level_ + log_hastings_ratio)) return false;
  point_ = proposal;
  level_ = level;
  return true;
}

// The walk is symmetric only while it keeps one mode's shape, so it may not leave that mode.
bool Chain::walk() {
  const std::size_t here = mode();
  const double scale = 2.38 / std::sqrt(static_cast<double>(point_.size()));
  const Matrix normals = standard_normals(stream_, std::ssize(point_), 1);
  const Point proposal = along(point_, scale * components_[here].factor, normals.values());
  return try_move(proposal, mode_of(proposal) == here ? 0 : -HUGE_VAL);
}

bool Chain::jump() {
  double left = to_unit(stream_.words(1, 0).y);
  auto chosen = components_.begin();
  for (; left > chosen->weight && chosen + 1 != components_.end(); ++chosen) left -= chosen->weight;
  Point z = column_of(standard_normals(stream_, std::ssize(point_) + kDegreesOfFreedom, 1), 0);
  const double chi_square = sum_of_squares(std::span(z).last(kDegreesOfFreedom));
  z.resize(point_.size());
  const Point proposal =
      along(chosen->centre, std::sqrt(kDegreesOfFreedom / chi_square) * chosen->factor, z);
  return try_move(proposal,
                  log_of_sum(log_densities(point_)) - log_of_sum(log_densities(proposal)));
}

void Chain::step() {
  const bool jumps = to_unit(stream_.words(1, 0).z) < jump_share_;
  Acceptance& tally = jumps ? jumps_ : walks_;
  tally.tried += 1;
  if (jumps ? jump() : walk()) tally.accepted += 1;
}

/// Haario's rule, on the factor. The peak's Gaussian counts as some visits that came before.
void Chain::adapt() {
  Component& own = components_[mode()];
  const double share = 1 / (++own.visits + 20 * static_cast<double>(point_.size()));
  const Point offset = along(point_, own.centre, -1);
  own.centre = along(own.centre, offset, share);
  const Matrix both = side_by_side(own.factor, std::sqrt(share) * Matrix::column(offset));
  own.factor = std::sqrt(1 - share) * triangularize(both, 0).lower;
}

void Chain::warm_up(Index steps) {
  for (Index k = 0; k < steps; ++k) {
    step();
    adapt();
  }
  const double jumping = jumps_.accepted / jumps_.tried;
  const double walking = walks_.accepted / walks_.tried;
  jump_share_ = std::clamp(jumping / (jumping + walking), components_.size() > 1 ? 0.5 : 0.1, 0.8);
}

}  // namespace ddf::fit
