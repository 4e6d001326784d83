#include "baselines/particle/particle_history.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "core/base/layout.hpp"

namespace ddf {
namespace {

constexpr int kCheckpoints = 6;
/// The age of the oldest checkpoint stays within this.
constexpr Index kLongestWindow = Index{1} << (kCheckpoints - 1);
/// A proposal's covariance is estimated from a thousand paths, which suffice for so many unknowns.
constexpr Index kMostCoordinates = 48;
/// Up to this many rows into a sequence, a window starts at the prior, whose density is exact.
constexpr Index kRowsNearPrior = 8;
/// The rows may move a window's start by so many deviations. Further out, the tail of a density
/// that was fitted to particles is a guess.
constexpr double kFarthestStart = 10;
/// Paths whose start and noise lie so many deviations out must be confirmed by a second run.
constexpr double kRareEvent = 6;

/// How far the rows may move a window's start, in deviations, before a longer window is tried. The
/// tails of a mixture that was fitted to a skewed or split cloud are the less reliable.
double trusted_displacement(const WindowStart& start) {
  return (start.white.size() == 1 ? 2 : 1) + std::sqrt(start.whitening.rank()) / 2;
}

/// Whether two runs of one window differ by no more than their sampling errors.
bool agree(const Reanalysis& first, const Reanalysis& second) {
  const Estimate one = estimate_of({first.paths.states.back()});
  const Estimate other = estimate_of({second.paths.states.back()});
  for (std::size_t i = 0; i < one.mean.size(); ++i) {
    if (!(std::abs(one.mean[i] - other.mean[i]) <= 0.3 * one.sd[i])) return false;
  }
  return std::abs(first.log_likelihood - second.log_likelihood) < 2;
}

}  // namespace

// Slot k is rewritten at every 2ᵏ⁺¹-th row, so a row costs one copy of the particles.
std::size_t ParticleHistory::latest_slot() const {
  return std::min(std::countr_zero(memory_.kept), kCheckpoints - 1);
}

void ParticleHistory::keep(const Cloud& cloud, const float* energies, double independent) {
  if (memory_.rows.empty()) return;
  ++memory_.kept;
  const std::size_t slot = latest_slot();
  const Index values = problem_.states() * particles_;
  if (slot == clouds_.size()) clouds_.emplace_back(backend_, values + particles_);
  if (slot == memory_.checkpoints.size()) memory_.checkpoints.emplace_back();
  memory_.checkpoints[slot] = {memory_.rows_seen,        false,
                               memory_.rows.back().time, {cloud.origin.begin(), cloud.origin.end()},
                               energies != nullptr,      independent};
  backend_.copy(clouds_[slot].data(), cloud.values, values * sizeof(float));
  if (energies != nullptr)
    backend_.copy(clouds_[slot].data() + values, energies, particles_ * sizeof(float));
}

const float* ParticleHistory::kept_energies() const {
  return clouds_.at(latest_slot()).data() + problem_.states() * particles_;
}

void ParticleHistory::add(PastRow row) {
  std::vector<PastRow>& rows = memory_.rows;
  if (std::ssize(rows) == 2 * kLongestWindow) rows.erase(rows.begin(), rows.end() - kLongestWindow);
  rows.push_back(std::move(row));
  ++memory_.rows_seen;
}

ParticleHistory::Saved ParticleHistory::save() const {
  Saved saved{memory_};
  for (std::size_t slot = 0; slot < memory_.checkpoints.size(); ++slot) {
    const Index arrays = problem_.states() + (memory_.checkpoints[slot].is_weighted ? 1 : 0);
    saved.clouds.push_back(clouds_[slot].download(0, arrays * particles_));
  }
  return saved;
}

void ParticleHistory::load(const Saved& saved) {
  memory_ = saved.memory;
  while (clouds_.size() < saved.clouds.size())
    clouds_.emplace_back(backend_, (problem_.states() + 1) * particles_);
  for (std::size_t slot = 0; slot < saved.clouds.size(); ++slot)
    clouds_[slot].upload(saved.clouds[slot]);
}

std::vector<Index> ParticleHistory::window_lengths() const {
  std::vector<Index> lengths;
  for (const Checkpoint& own : memory_.checkpoints) {
    if (!own.is_stale) lengths.push_back(memory_.rows_seen - own.rows);
  }
  lengths.push_back(memory_.rows_seen);
  std::ranges::sort(lengths);
  const Index d = problem_.states();
  const Index affordable = is_deterministic(problem_) ? kLongestWindow : kMostCoordinates / d - 1;
  const Index longest = std::min(std::max(affordable, lengths.front()), kLongestWindow);
  std::erase_if(lengths, [longest](Index length) { return length > longest; });
  return lengths;
}

WindowStart ParticleHistory::start_at(std::size_t slot) const {
  const Checkpoint& own = memory_.checkpoints[slot];
  const int d = problem_.states();
  Matrix points(particles_, d, transpose_as<double>(clouds_[slot].download(0, d * particles_), d));
  if (!own.origin.empty()) points = points + repeat_row(own.origin, particles_);
  if (own.is_weighted) {
    const std::vector<float> energies = clouds_[slot].download(d * particles_, particles_);
    const std::vector<double> weights =
        weights_of(std::vector<double>(energies.begin(), energies.end()));
    points = points.pick_rows(systematic_ancestors(weights, particles_, 0.5));
  }
  return WindowStart::of_particles(problem_, points, own.independent);
}

std::optional<Reanalysis> ParticleHistory::run_window(Index length, double& budget) const {
  const auto& checkpoints = memory_.checkpoints;
  const auto found = std::ranges::find(checkpoints, memory_.rows_seen - length, &Checkpoint::rows);
  const bool from_prior = found == checkpoints.end();
  const WindowStart start =
      from_prior ? WindowStart::of_prior(problem_.prior) : start_at(found - checkpoints.begin());
  const std::span<const PastRow> rows = std::span(memory_.rows).last(length);
  std::optional<TemperedPaths> paths =
      temper(problem_, start, rows, particles_, clamp_, next_stream_(), budget);
  if (!paths) return std::nullopt;
  if (from_prior) paths->displacement = 0;
  Reanalysis result{std::move(*paths), {from_prior ? -HUGE_VAL : found->time}};
  result.starts_within_particles = result.paths.displacement < trusted_displacement(start);
  result.log_likelihood = result.paths.log_evidence;
  for (const PastRow& row : rows) {
    result.times.push_back(row.time);
    result.log_likelihood -= row.log_likelihood;
  }
  return result;
}

std::optional<Reanalysis> ParticleHistory::redraw_if_due() const {
  const Index rows = memory_.rows_seen;
  if (rows > kLongestWindow || rows % kRowsNearPrior != 0) return std::nullopt;
  // Chaos makes a long window hopeless, and the filter can do without it.
  double budget = kTemperingBudget / 100;
  return run_window(rows, budget);
}

std::optional<Reanalysis> ParticleHistory::best_window(Index fewest_rows) const {
  const std::vector<Index> lengths = window_lengths();
  if (lengths.empty()) return std::nullopt;
  if (lengths.back() == memory_.rows_seen && lengths.back() <= kRowsNearPrior)
    fewest_rows = lengths.back();
  double budget = kTemperingBudget;
  std::optional<Reanalysis> best;
  Index tried = 0;
  for (const Index length : lengths) {
    if (length < std::max(fewest_rows, 2 * tried) && length != lengths.back()) continue;
    tried = length;
    std::optional<Reanalysis> next = run_window(length, budget);
    if (!next) break;
    const bool is_within = next->starts_within_particles;
    next->was_surprise = best || !is_within;
    if (!best || next->paths.displacement < std::max(kFarthestStart, best->paths.displacement))
      best = std::move(next);
    if (is_within) break;
  }
  // Paths through many precise rows can be too hard to move, where those through one are not.
  if (best || tried == lengths.front()) return best;
  budget = kTemperingBudget;
  return run_window(lengths.front(), budget);
}

std::optional<Reanalysis> ParticleHistory::reanalyse(Index fewest_rows) {
  std::optional<Reanalysis> best = best_window(fewest_rows);
  if (!best || best->paths.displacement > kFarthestStart) return std::nullopt;
  const Index length = std::ssize(best->times) - 1;
  // A nonlinear model can have several ways to a rare event, and the paths may miss the likeliest.
  if (best->paths.rarity > kRareEvent && !problem_.traits().linear_motion) {
    double budget = kTemperingBudget;
    const auto again = run_window(length, budget);
    if (!again || !agree(*best, *again)) return std::nullopt;
  }
  const Index rows_before = memory_.rows_seen - length;
  for (Checkpoint& own : memory_.checkpoints) own.is_stale = own.is_stale || own.rows > rows_before;
  return best;
}

}  // namespace ddf
