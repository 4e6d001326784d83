// The function that the searches of this folder maximise and that its Markov chains sample. It is
// a log-likelihood or a log-density, so every tolerance on its values is in nats.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <tuple>
#include <vector>

#include "core/algebra/matrix.hpp"
#include "core/packet.hpp"

namespace ddf::optim {

using Point = std::vector<double>;

Point operator+(Point a, const Point& b);
Point operator-(Point a, const Point& b);
Point operator*(double factor, Point a);
Point operator*(const Matrix& a, const Point& z);

/// A point, with the objective's value there.
struct Evaluation {
  Point point;
  double value = 0;

  static auto fields(auto& self) { return std::tie(self.point, self.value); }
};

struct Objective {
  /// Returns −∞ for a point that is rejected. A noisy function has independent noise for each
  /// replicate, and repeats its value for the same one. Several threads may call it at once.
  using Function = std::function<double(const Point& point, std::uint64_t replicate)>;
  using Task = std::function<std::string(Index number)>;

  Function function;
  /// Shares `count` tasks among all threads and ranks, and gives each rank all their results.
  std::function<std::vector<std::string>(Index count, const Task& task)> run_tasks;
  std::uint64_t seed = 0;
  bool is_noisy = false;
  /// For each coordinate, whether it is a logarithm or a logit, in which a step of one is long.
  std::vector<bool> is_logarithmic;

  double operator()(const Point& point, std::uint64_t replicate = 0) const {
    return function(point, replicate);
  }

  /// The values at many points, in parallel. Point k gets the replicate `first_replicate` + k.
  std::vector<double> at_each(const std::vector<Point>& points,
                              std::uint64_t first_replicate = 0) const;

  /// task(0), …, task(count − 1), in parallel. A result travels between ranks as bytes, so it must
  /// be a value that a PacketWriter takes.
  template <class Work>
  auto map(Index count, const Work& task) const {
    const std::vector<std::string> packets = run_tasks(count, [&](Index number) {
      PacketWriter packet;
      packet.write(task(number));
      return packet.bytes();
    });
    std::vector<decltype(task(0))> results(count);
    for (Index k = 0; k < count; ++k) PacketReader(packets[k]).read(results[k]);
    return results;
  }

  /// Runs one sequential task on a single worker, which so is set up only once.
  template <class Work>
  auto run_serially(const Work& task) const {
    return map(1, [&](Index /*number*/) { return task(); }).front();
  }

  /// Another function, of other coordinates, with the same workers and the same kind of noise.
  Objective with(Function other, std::vector<bool> logarithmic) const {
    return {std::move(other), run_tasks, seed, is_noisy, std::move(logarithmic)};
  }

  /// The largest multiple of an axis that moves no logarithmic coordinate by over `log_step`.
  double longest_step(const Point& axis, double log_step) const;

  /// The multiple of an axis, at most `longest`, at which the mean of the values on both sides of
  /// the point differs from the value at the point by about `drop`.
  double width_along(const Point& point, const Point& axis, double drop, double longest) const;
};

}  // namespace ddf::optim
