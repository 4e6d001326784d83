#include "baselines/particle/tempering.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "baselines/particle/diversity.hpp"
#include "baselines/particle/fitted_mixture.hpp"
#include "core/algebra/vectors.hpp"

namespace ddf {
namespace {

constexpr Index kPaths = 2048;
/// Beyond so many paths in a result, further ones are copies.
constexpr Index kMostDistinct = 8 * kPaths;
/// Each power moves the paths by nearly a deviation, or narrows them by a factor of up to three.
constexpr int kMostPowers = 160;
/// The noise of all paths is kept, so its length bounds the memory.
constexpr Index kMostNoise = 8192;
/// The most slowly varying directions, over all channels, that join a RowModel's active ones.
constexpr int kMostWaves = 6;
/// Under this width, the Gaussian that proposes the moves is a poor fit to the paths.
constexpr double kNarrowMove = 0.4;

/// Whether a sweep left the mean energy as it was, within sampling error. If not, the paths still
/// lineage behind their target, and the next power would leave them further behind.
bool is_stationary(std::span<const double> before, std::span<const double> after) {
  double sum = 0;
  double squares = 0;
  for (std::size_t s = 0; s < before.size(); ++s) {
    sum += after[s] - before[s];
    squares += std::pow(after[s] - before[s], 2);
  }
  return sum * sum <= 4 * squares;
}

/// The paths are given by their coordinates: the whitened start, and each row's active noise.
struct Paths {
  Matrix coordinates, rest;
  Matrix ends;  ///< [paths][d], at the latest row.
  /// −log of the posterior before the latest row, and of that row's likelihood.
  std::vector<double> earlier, latest;
};

class PathSampler {
 public:
  PathSampler(const Problem& problem, const WindowStart& start, double clamp, const Stream& stream,
              double& budget)
      : problem_(problem),
        start_(start),
        start_density_(start.white),
        clamp_(clamp),
        random_(stream),
        budget_(budget),
        paths_{Matrix(kPaths, start.whitening.rank()), Matrix(kPaths, 0),
               Matrix(kPaths, problem.states()), std::vector<double>(kPaths),
               std::vector<double>(kPaths)} {
    for (Index s = 0; s < kPaths; ++s) start_density_.draw(paths_.coordinates.row(s), random_);
    evaluate(paths_);
  }

  /// Returns whether the paths now stand for the posterior given this row too.
  bool assimilate(const PastRow& row, bool is_last) {
    if (!extend(row, is_last)) return false;
    for (int powers = 0; power_ < 1; ++powers) {
      if (powers == kMostPowers || !raise_power()) return false;
      if (power_ == 1 && !is_last && effective_size(weights_of(energies_)) > 0.6 * kPaths) break;
      resample();
      if (!diversify()) return false;
    }
    return true;
  }

  /// Returns so many paths, in batches that one sweep sets apart.
  TemperedPaths result(Index count) {
    const Index d = problem_.states();
    TemperedPaths result{std::vector(rows_.size() + 1, Matrix(count, d)), log_evidence_,
                         std::min<double>(kPaths, 1 / error_variance_)};
    std::vector batch(rows_.size() + 1, Matrix(kPaths, d));
    for (Index first = 0; first < count; first += kPaths) {
      if (first > 0 && first < kMostDistinct) sweep(width_, false);
      if (first < kMostDistinct) evaluate(paths_, batch);
      // Neighbours are relatives, so a part of a batch is spread over all of it.
      const std::vector<int> taken = systematic_ancestors(std::vector<double>(kPaths, 1),
                                                          std::min(kPaths, count - first), 0.5);
      for (std::size_t r = 0; r < batch.size(); ++r)
        result.states[r].set_block(first, 0, batch[r].pick_rows(taken));
    }
    const std::vector<double> shift = moments_of(paths_.coordinates).mean;
    result.displacement =
        std::sqrt(squared_length(std::span(shift).first(start_.whitening.rank())));
    result.rarity = std::sqrt(squared_length(shift));
    return result;
  }

 private:
  Matrix normals(Index columns) {
    Matrix result(kPaths, columns);
    for (double& value : result.values()) value = random_.normal();
    return result;
  }

  /// Takes the paths on to another row with fresh noise. Returns false if that costs too much.
  bool extend(const PastRow& row, bool is_last) {
    Index noises = paths_.rest.columns();
    for (const Subinterval& subinterval : row.subintervals)
      noises += Index{subinterval.count} * row.channels();
    if (noises > kMostNoise) return false;
    const std::size_t typical = std::ranges::min_element(energies_) - energies_.begin();
    const bool may_bend = is_last && !problem_.traits().linear_motion && row.channels() > 0;
    const int waves = may_bend ? kMostWaves / row.channels() : 0;
    const RowModel& model =
        rows_.emplace_back(problem_, row, clamp_, paths_.ends.row(typical), waves);
    const Matrix active = normals(model.active());
    const Matrix rest = normals(model.rest());
    paths_.coordinates = side_by_side(paths_.coordinates, active);
    paths_.rest = side_by_side(paths_.rest, rest);
    for (Index s = 0; s < kPaths; ++s) paths_.earlier[s] += squared_length(active.row(s)) / 2;
    power_ = 0;
    advance(paths_, std::span(rows_).last(1), active, rest);
    return budget_ > 0;
  }

  /// Simulates the paths from their coordinates. `kept` may have room for the states at every row.
  void evaluate(Paths& paths, std::span<Matrix> kept = {}) {
    const Index rank = start_.whitening.rank();
    for (Index s = 0; s < kPaths; ++s) {
      const std::span<const double> own = paths.coordinates.row(s);
      start_.whitening.from_white(own, paths.ends.row(s));
      if (start_.support) start_.support->confine(paths.ends.row(s));
      paths.earlier[s] = squared_length(own.subspan(rank)) / 2 - start_density_.log_density(own);
      paths.latest[s] = 0;
    }
    if (!kept.empty()) kept.front() = paths.ends;
    advance(paths, rows_, paths.coordinates, paths.rest, kept);
    budget_ -= kPaths * 4 * std::pow(paths.coordinates.columns() + 4, 2);
  }

  /// Moves the paths' ends through some rows, and adds up their energies. The last columns of
  /// `active` and `rest` hold the noise of those rows.
  void advance(Paths& paths, std::span<RowModel> rows, const Matrix& active, const Matrix& rest,
               std::span<Matrix> kept = {}) {
    std::vector<Lanes> states(problem_.states());
    std::vector<Lanes> active_lanes(active.columns());
    std::vector<Lanes> rest_lanes(rest.columns());
    Index wanted = 0;
    for (const RowModel& row : rows) wanted += row.active();
    for (Index first = 0; first < kPaths; first += kBatchLanes) {
      to_lanes(paths.ends, first, states);
      to_lanes(active, first, active_lanes);
      to_lanes(rest, first, rest_lanes);
      std::span<Lanes> own_active = std::span(active_lanes).last(wanted);
      std::span<Lanes> own_rest = rest_lanes;
      for (std::size_t r = 0; r < rows.size(); ++r) {
        rows[r].move(states, own_active, own_rest);
        own_active = own_active.subspan(rows[r].active());
        own_rest = own_rest.subspan(rows[r].rest());
        const Lanes energies = rows[r].energies(states);
        for (int k = 0; k < kBatchLanes; ++k)
          paths.earlier[first + k] += std::exchange(paths.latest[first + k], energies[k]);
        if (!kept.empty()) from_lanes(states, first, kept[r + 1]);
      }
      from_lanes(states, first, paths.ends);
    }
    for (const RowModel& row : rows) budget_ -= kPaths * row.cost();
  }

  static void to_lanes(const Matrix& points, Index first, std::span<Lanes> lanes) {
    for (int k = 0; k < kBatchLanes; ++k) {
      for (Index i = 0; i < points.columns(); ++i) lanes[i][k] = points(first + k, i);
    }
  }
  static void from_lanes(std::span<const Lanes> lanes, Index first, Matrix& points) {
    for (int k = 0; k < kBatchLanes; ++k) {
      for (Index i = 0; i < points.columns(); ++i) points(first + k, i) = lanes[i][k];
    }
  }

  std::vector<double> energies_after(double increase) const {
    std::vector<double> energies = energies_;
    for (Index s = 0; s < kPaths; ++s) energies[s] += increase * paths_.latest[s];
    return energies;
  }

  static double log_total(std::span<const double> energies) {
    const std::vector<double> weights = weights_of(energies);
    return std::log(std::reduce(weights.begin(), weights.end())) - std::ranges::min(energies);
  }

  /// Takes as much more of the likelihood as leaves half of the effective size. Returns false if no
  /// path has any likelihood.
  bool raise_power() {
    const auto is_gentle = [&](double increase) {
      return effective_size(weights_of(energies_after(increase))) >= 0.5 * kPaths;
    };
    const double most = 1 - power_;
    double increase = most;
    if (!is_gentle(most)) {
      // The logarithm is bisected, since a vague prior can need a first power of 10⁻³⁰⁰.
      double low = power_ > 0 ? 1e-4 * std::min(power_, most) : 1e-300;
      while (increase > 1.05 * low) {
        const double middle = std::sqrt(low) * std::sqrt(increase);
        (is_gentle(middle) ? low : increase) = middle;
      }
    }
    const double before = log_total(energies_);
    energies_ = energies_after(increase);
    log_evidence_ += log_total(energies_) - before;
    power_ = increase == most ? 1 : power_ + increase;
    return std::isfinite(log_evidence_);
  }

  void resample() {
    const std::vector<double> weights = weights_of(energies_);
    error_variance_ += 1 / effective_size(weights);
    const std::vector<int> ancestors = systematic_ancestors(weights, kPaths, random_.uniform());
    const Paths parents = paths_;
    for (Index s = 0; s < kPaths; ++s) copy_path(parents, ancestors[s], s);
    std::ranges::fill(energies_, 0);
  }

  void copy_path(const Paths& source, Index from, Index to) {
    for (Matrix Paths::* part : {&Paths::coordinates, &Paths::rest, &Paths::ends})
      std::ranges::copy((source.*part).row(from), (paths_.*part).row(to).begin());
    paths_.earlier[to] = source.earlier[from];
    paths_.latest[to] = source.latest[from];
  }

  /// Moves the copies apart. Returns whether enough of the paths are independent again.
  bool diversify() {
    constexpr int kUsualSweeps = 6;
    constexpr int kMostSweeps = 60;
    bool is_settled = false;
    for (int sweeps = 0; sweeps < kMostSweeps && budget_ > 0; ++sweeps) {
      const double wanted = sweeps < kUsualSweeps ? 0.5 * kPaths : 2 * kEnoughParticles;
      if (is_settled && 1 / error_variance_ >= wanted) break;
      const double width = width_;
      const std::vector<double> before = paths_.latest;
      const double accepted = sweep(width_, false);
      is_settled = is_stationary(before, paths_.latest);
      const double correlation = 1 - accepted * (1 - std::sqrt(1 - width * width));
      error_variance_ *= correlation * correlation;
      // A precise sensor confines the paths to a thin curved sheet. The latest noise alone can
      // often move across it, where no straight step can move far along it.
      if (width_ < kNarrowMove && rows_.back().active() > 0) sweep(latest_width_, true);
    }
    return budget_ > 0 && 1 / error_variance_ >= kEnoughParticles;
  }

  /// A Metropolis step for every path. It adapts the width, and returns the share that moved.
  double sweep(double& width, bool only_latest) {
    Paths proposed = paths_;
    std::vector<double> corrections(kPaths);
    propose_coordinates(proposed, corrections, width, only_latest);
    const double shrinkage = std::sqrt(1 - width * width);
    const Index kept = only_latest ? paths_.rest.columns() - rows_.back().rest() : 0;
    for (Index s = 0; s < kPaths; ++s) {
      for (double& normal : proposed.rest.row(s).subspan(kept))
        normal = shrinkage * normal + width * random_.normal();
    }
    evaluate(proposed);
    double accepted = 0;
    for (Index s = 0; s < kPaths; ++s) {
      const double gain = paths_.earlier[s] - proposed.earlier[s] +
                          power_ * (paths_.latest[s] - proposed.latest[s]) + corrections[s];
      const bool is_taken = gain >= 0 || random_.uniform() < std::exp(gain);
      if (!is_taken) continue;
      copy_path(proposed, s, s);
      accepted += 1.0 / kPaths;
    }
    is_far_from_gaussian_ = is_far_from_gaussian_ || accepted < 0.3;
    width = std::min(1.0, width * std::exp(4 * (accepted - 0.3)));
    return accepted;
  }

  // Each half of the paths moves by a fit to the other, since a proposal that has seen the path
  // that it moves would bias the evidence.
  void propose_coordinates(Paths& proposed, std::span<double> corrections, double width,
                           bool only_latest) {
    constexpr Index kHalf = kPaths / 2;
    const Index columns = paths_.coordinates.columns();
    for (const Index first : {Index{0}, kHalf}) {
      const Matrix others = paths_.coordinates.block(kHalf - first, 0, kHalf, columns);
      const WhiteCoordinates whitening(others);
      // Copies of a few paths span too few directions to move any other by.
      if (columns == 0 || whitening.rank() < columns) continue;
      const double independent =
          is_far_from_gaussian_ ? std::min<double>(kHalf, 0.5 / error_variance_) : 0;
      Mixture fit = fit_mixture(whitening.to_white(others), independent);
      // A proposal that is wider than the paths refills their tails, where the next power looks.
      const double inflation = 1 + 1 / std::sqrt(columns);
      for (Gaussian& part : fit) part.covariance = inflation * part.covariance.dense();
      FittedMixture reference(fit);
      const Index kept = only_latest ? columns - rows_.back().active() : 0;
      std::vector<double> white(columns);
      for (Index s = first; s < first + kHalf; ++s) {
        whitening.to_white(paths_.coordinates.row(s), white);
        corrections[s] = reference.move(white, width, kept, random_);
        corrections[s] -= reference.log_density(white);
        whitening.from_white(white, proposed.coordinates.row(s));
      }
    }
  }

  const Problem& problem_;
  const WindowStart& start_;
  FittedMixture start_density_;
  double clamp_;
  HostRandom random_;
  double& budget_;
  std::vector<RowModel> rows_;
  Paths paths_;
  std::vector<double> energies_ = std::vector<double>(kPaths);  ///< −log of the paths' weights.
  double power_ = 1;  ///< The power on the latest likelihood.
  double log_evidence_ = 0;
  /// The variance of a mean over the paths, relative to the posterior's variance. Each resampling
  /// adds to it, and the moves forget it.
  double error_variance_ = 0;
  double width_ = 1, latest_width_ = 1;  ///< The steps of the two kinds of move, in deviations.
  bool is_far_from_gaussian_ = false;
};

}  // namespace

WindowStart WindowStart::of_prior(const Mixture& prior) {
  WindowStart start{WhiteCoordinates(match_moments(prior))};
  for (const Gaussian& part : prior) start.white.push_back(start.whitening.to_white(part));
  return start;
}

WindowStart WindowStart::of_particles(const Problem& problem, const Matrix& points,
                                      double independent) {
  WhiteCoordinates whitening(points);
  Mixture white = fit_mixture(whitening.to_white(points), independent);
  return {std::move(whitening), std::move(white), support_of(problem, points)};
}

std::optional<TemperedPaths> temper(const Problem& problem, const WindowStart& start,
                                    std::span<const PastRow> rows, Index count, double clamp,
                                    const Stream& stream, double& budget) {
  PathSampler sampler(problem, start, clamp, stream, budget);
  for (const PastRow& row : rows) {
    if (!sampler.assimilate(row, &row == &rows.back())) return std::nullopt;
  }
  return sampler.result(count);
}

}  // namespace ddf
