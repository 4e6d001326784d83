#include "optim/global_search.hpp"

#include <algorithm>
#include <utility>

#include "core/algebra/random_draws.hpp"
#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"
#include "optim/line_scan.hpp"
#include "optim/local_search.hpp"

namespace ddf::optim {
namespace {

/// Searches whose values end this close may well have reached the same maximum, or equal ones.
constexpr double kEqualValues = 0.02;
constexpr std::size_t kMostMaxima = 32;

/// The highest `count` of those that were not rejected, in falling order.
std::vector<Evaluation> highest(std::vector<Evaluation> all, std::size_t count) {
  std::erase_if(all, [](const Evaluation& own) { return !std::isfinite(own.value); });
  std::ranges::sort(all, std::greater(), &Evaluation::value);
  all.resize(std::min(all.size(), count));
  return all;
}

class GlobalSearch {
 public:
  GlobalSearch(const Objective& objective, std::span<const Variable> variables, bool is_posterior)
      : objective_(objective), variables_(variables), is_posterior_(is_posterior) {
    for (const Variable& own : variables) start_.push_back(own.coordinate(own.start));
    axes_ = initial_steps(variables, start_);
    lengthen_axes();
  }

  LocalMaxima run(int starts) {
    const std::vector<Evaluation> ends = search_from_starts(starts);
    if (ends.empty()) return {};
    best_ = ends.front();
    if (is_posterior_ || std::ranges::any_of(variables_, &Variable::has_range)) measure_noise();
    keep(ends);
    if (is_posterior_ || disagree(ends) || shows_other_maxima()) search_widely();
    const auto is_lower = [&](const Evaluation& own) {
      return own.value < best_.value - kEqualValues;
    };
    std::ranges::sort(maxima_.begin(), std::ranges::find_if(maxima_, is_lower), {},
                      [&](const Evaluation& own) { return distance(own.point, start_); });
    return {maxima_, doubts_};
  }

 private:
  /// A start far below a parameter's own scale would give steps too short to feel any slope.
  void lengthen_axes() {
    constexpr double kLongest = 1e12;
    if (objective_.is_noisy) return;
    axes_ = axes_ * Matrix::diagonal(objective_.map(axes_.columns(), [&](Index i) {
              if (objective_.is_logarithmic[i] || std::isinf(objective_(start_))) return 1.0;
              const double width =
                  objective_.width_along(start_, axes_.column_entries(i), 0.5, kLongest);
              return width < kLongest ? std::max(width, 1.0) : 1;
            }));
  }

  Stream stream(Index number) const {
    return {objective_.seed, Purpose::kFit, 0, static_cast<std::uint32_t>(number)};
  }

  // A start that is rejected is drawn again, from ever further away.
  std::vector<Evaluation> search_from_starts(int starts) {
    constexpr Index kTries = 30;
    drawn_ = starts;
    const auto from_start = [&](Index number) {
      const Matrix normals = standard_normals(stream(number), axes_.rows(), kTries);
      Point start = start_;
      for (Index k = 0; k < kTries && ((number > 0 && k == 0) || std::isinf(objective_(start)));
           ++k)
        start = start_ + (1 + 0.2 * static_cast<double>(k)) * axes_ * normals.column_entries(k);
      return local_search(objective_, start, axes_, full_effort(objective_));
    };
    return highest(objective_.map(starts, from_start), starts);
  }

  void measure_noise() {
    constexpr int kRepeats = 6;
    if (!objective_.is_noisy) return;
    const std::vector<double> runs = objective_.at_each(std::vector(kRepeats, best_.point));
    const double deviation = standard_error(runs) * std::sqrt(kRepeats);
    noise_ = std::isfinite(deviation) ? deviation : 0;
  }

  /// Whether only one start reached the highest maximum, or they found three different ones.
  bool disagree(const std::vector<Evaluation>& ends) const {
    const double gap = objective_.is_noisy ? 10 : 0.1;
    int gaps = 0;
    for (std::size_t k = 1; k < ends.size(); ++k)
      gaps += ends[k - 1].value - ends[k].value > gap ? 1 : 0;
    return gaps > 1 || (ends.size() > 1 && ends[0].value - ends[1].value > gap);
  }

  LineScan scan_through(const Evaluation& through, Index i) const {
    return {objective_, variables_[i], i, through, noise_};
  }

  /// Takes a first look along each range that has two bounds.
  bool shows_other_maxima() const {
    for (Index i = 0; i < std::ssize(variables_); ++i) {
      if (!variables_[i].has_range()) continue;
      LineScan scan = scan_through(best_, i);
      scan.spread(objective_.is_noisy ? 10 : 16);
      if (scan.maxima().size() > 1 || scan.has_plateau()) return true;
    }
    return false;
  }

  void search_widely() {
    constexpr int kMostRounds = 4;
    std::vector<Evaluation> seeds = maxima_through({start_, objective_(start_)});
    bool has_risen = true;
    for (int round = 0; round < kMostRounds; ++round) {
      const double before = best_.value;
      if (has_risen) {
        append(seeds, maxima_through(best_));
        append(seeds, highest_in_box());
      }
      const bool has_more = keep(search_from(std::exchange(seeds, {}), 8 << round));
      has_risen = best_.value > before + 1 + 3 * noise_;
      if (!has_risen && !(is_posterior_ && has_more)) return;
    }
    doubts_.is_unfinished = has_risen || maxima_.size() == kMostMaxima;
  }

  LineScan full_scan(const Evaluation& through, Index i) const {
    const bool has_range = variables_[i].has_range();
    const Index fewest = (objective_.is_noisy ? 32 : 256) / (is_posterior_ ? 2 : 1);
    LineScan scan = scan_through(through, i);
    scan.spread(has_range ? fewest : fewest / 2);
    if (is_posterior_ && !has_range) scan.reach_out(fewest / 2);
    scan.resolve((objective_.is_noisy ? 512 : 16384) / (has_range ? 1 : 16));
    return scan;
  }

  /// The highest maxima along each variable's whole range, while the others are held.
  std::vector<Evaluation> maxima_through(const Evaluation& through) {
    const bool is_best = through.point == best_.point;
    std::vector<Evaluation> found;
    for (Index i = 0; i < std::ssize(variables_); ++i) {
      const bool has_range = variables_[i].has_range();
      if (!has_range && !is_best) continue;
      const LineScan scan = full_scan(through, i);
      append(found, highest(scan.maxima(), is_posterior_ ? 12 : 5));
      if (has_range && is_best && scan.is_inconclusive()) doubts_.crowded = i;
    }
    return found;
  }

  /// The best point with each range of two bounds drawn anew.
  Point drawn_in_box(const Stream& random) const {
    Point point = best_.point;
    for (std::uint32_t i = 0; i < point.size(); ++i) {
      const Variable& own = variables_[i];
      const double share = to_unit(random.words(1, i).x);
      if (own.has_range()) point[i] = own.coordinate(std::lerp(own.lower, own.upper, share));
    }
    return point;
  }

  /// Samples the box of all ranges, for a maximum that shows only when several variables are right.
  std::vector<Evaluation> highest_in_box() {
    const auto ranges = std::ranges::count_if(variables_, &Variable::has_range);
    if (ranges < 2) return {};
    const Index for_each_range = is_posterior_ ? 128 : 512;
    const Index count = (objective_.is_noisy ? 16 : for_each_range) * ranges;
    const Index first = std::exchange(drawn_, drawn_ + count);
    const auto evaluate = [&](Index k) {
      const Point point = drawn_in_box(stream(first + k));
      return Evaluation{point, objective_(point, k)};
    };
    return highest(objective_.map(count, evaluate), 4);
  }

  /// Models often keep their likelihood when signs change, so every other start tries that alone.
  Point scattered(Index number) const {
    const Stream random = stream(number);
    const bool only_signs = number % 2 == 0;
    Point point = only_signs ? best_.point : drawn_in_box(random);
    const Matrix normals = standard_normals(random, std::ssize(point), 1);
    for (Index i = 0; i < std::ssize(point); ++i) {
      const Variable& own = variables_[i];
      const double mirrored = -own.value(point[i]);
      if (only_signs && own.allows(mirrored) && (number % 8 == 0 || normals(i, 0) > 0))
        point[i] = own.coordinate(mirrored);
      if (only_signs || own.has_range()) continue;
      point[i] = own.is_bounded() ? point[i] + 1.5 * normals(i, 0)
                                  : 1.5 * normals(i, 0) * std::max(std::abs(point[i]), axes_(i, i));
    }
    return point;
  }

  /// Searches from the seeds and from random starts. A seed lies near its maximum, so it starts
  /// with short steps.
  std::vector<Evaluation> search_from(const std::vector<Evaluation>& seeds,
                                      Index scattered_starts) {
    const Index first = std::exchange(drawn_, drawn_ + scattered_starts);
    const auto from_one = [&](Index k) {
      const bool is_seed = k >= scattered_starts;
      const Point start = is_seed ? seeds[k - scattered_starts].point : scattered(first + k);
      if (start == best_.point || std::isinf(objective_(start)))
        return Evaluation{start, -HUGE_VAL};
      const Matrix axes = initial_steps(variables_, start);
      return local_search(objective_, start, is_seed ? narrowed(objective_, start, axes) : axes,
                          full_effort(objective_));
    };
    const Index count = scattered_starts + std::ssize(seeds);
    return highest(objective_.map(count, from_one), count);
  }

  double distance(const Point& from, const Point& to) const {
    double sum = 0;
    for (Index i = 0; i < std::ssize(from); ++i)
      sum += std::pow((to[i] - from[i]) / axes_(i, i), 2);
    return sum;
  }

  // The shares are uneven, so that evenly spaced maxima cannot hide the valleys.
  bool has_valley(const Evaluation& from, const Evaluation& to) const {
    std::vector<Point> between;
    for (const double share : {0.29, 0.5, 0.83})
      between.push_back(from.point + share * (to.point - from.point));
    return std::ranges::min(objective_.at_each(between)) <
           std::min(from.value, to.value) - (objective_.is_noisy ? 2 + 4 * noise_ : 0.3);
  }

  /// Takes in the ends of local searches, highest first. Returns whether one is a new maximum that
  /// matters.
  bool keep(const std::vector<Evaluation>& ends) {
    if (!ends.empty() && ends.front().value > best_.value) best_ = ends.front();
    const double least = best_.value - (is_posterior_ ? 12 : 2.5) - 2 * noise_;
    std::erase_if(maxima_, [&](const Evaluation& own) { return own.value < least; });
    bool has_more = false;
    for (const Evaluation& end : ends) {
      if (end.value < least) break;
      const auto nearest = std::ranges::min_element(
          maxima_, {}, [&](const Evaluation& own) { return distance(own.point, end.point); });
      if (nearest == maxima_.end() || has_valley(*nearest, end)) {
        maxima_.push_back(end);
        has_more = true;
      } else if (end.value > nearest->value) {
        *nearest = end;
      }
    }
    maxima_ = highest(std::move(maxima_), kMostMaxima);
    return has_more;
  }

  const Objective& objective_;
  std::span<const Variable> variables_;
  bool is_posterior_;
  Point start_;
  Matrix axes_;
  Index drawn_ = 0;  ///< The number of random points so far, each of which has its own stream.
  double noise_ = 0;
  Evaluation best_;
  std::vector<Evaluation> maxima_;
  SearchDoubts doubts_;
};

}  // namespace

LocalMaxima global_search(const Objective& objective, std::span<const Variable> variables,
                          int starts, bool is_posterior) {
  return GlobalSearch(objective, variables, is_posterior).run(starts);
}

}  // namespace ddf::optim
