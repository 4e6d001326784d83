#include "host/fit/posterior.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "baselines/gaussian.hpp"
#include "core/layout.hpp"
#include "core/marginal.hpp"
#include "core/nearest.hpp"
#include "host/fit/mixing.hpp"

namespace ddf::fit {
namespace {

constexpr double kMixedRhat = 1.01;
constexpr double kEnoughEss = 400;

Index warm_up_for(Index unknowns) { return 300 + 100 * unknowns; }

class Chain {
 public:
  Chain(const Search& search, const Height& height, std::uint64_t seed, Index number)
      : height_(height),
        stream_{seed, Purpose::kFit, 2 + static_cast<std::uint32_t>(number)},
        factor_(search.peak().axes),
        covariance_(factor_ * factor_.transposed()) {
    // Chains that start on different hills disagree, which R-hat then shows.
    const std::vector<Reached>& ends = search.ends();
    const Reached& own = ends[number % ends.size()];
    const bool is_rival = number > 0 && own.height > ends.front().height - 5;
    mean_ = point_ = is_rival ? own.point : search.peak().point;
    level_ = next_height(point_);
    const Point apart = along(point_, 1.5 * factor_, normals());
    if (const double level = next_height(apart); std::isfinite(level)) move_to(apart, level);
  }

  const Point& point() const { return point_; }

  void step() {
    const double scale = 2.38 / std::sqrt(static_cast<double>(point_.size()));
    const Point proposal = along(point_, scale * factor_, normals());
    const double uniform = to_unit(stream_.words(1, 0).x);
    const double level = next_height(proposal);
    if (std::log(uniform) < level - level_) move_to(proposal, level);
  }

  /// Haario's rule. The peak's Gaussian counts as some steps that came before.
  void adapt() {
    const double share = 1 / static_cast<double>(stream_.step + 20 * point_.size());
    const Matrix offset = Matrix::column(along(point_, mean_, -1));
    mean_ = along(mean_, offset.values(), share);
    covariance_ = (1 - share) * (covariance_ + share * (offset * offset.transposed()));
    factor_ = nearest_factor(covariance_);
  }

 private:
  Point normals() const { return column_of(standard_normals(stream_, std::ssize(point_), 1), 0); }
  double next_height(const Point& point) {
    return height_(point, std::uint64_t{stream_.series} << 32 | stream_.step++);
  }
  void move_to(const Point& point, double level) {
    point_ = point;
    level_ = level;
  }

  const Height& height_;
  Stream stream_;
  Matrix factor_, covariance_;
  Point point_, mean_;
  double level_ = 0;
};

ParameterEstimate summary_of(std::string name, std::vector<std::vector<double>> draws) {
  std::vector<Marginal::Component> points;
  for (const std::vector<double>& chain : draws) {
    for (const double value : chain) points.push_back({1, value, 0});
  }
  const Marginal marginal(std::move(points));
  const std::vector<double> ends = marginal.quantiles(std::vector{0.025, 0.975});
  const auto [rhat, ess] = mixing_of(draws);
  return {.name = std::move(name),
          .value = marginal.mean(),
          .error = marginal.sd(),
          .monte_carlo_error = marginal.sd() / std::sqrt(ess),
          .low = ends[0],
          .high = ends[1],
          .rhat = rhat,
          .ess = ess,
          .draws = std::move(draws)};
}

// Longer chains begin anew, and find their earlier steps in the journal.
std::vector<ParameterEstimate> run_chains(Evidence& evidence, const Search& search, int chains,
                                          Index draws) {
  const std::vector<Unknown>& unknowns = evidence.unknowns();
  const Index warm_up = warm_up_for(std::ssize(unknowns));
  evidence.begin_stage(fmt::format("drawing {} chains of {}", chains, draws),
                       chains * (warm_up + draws));
  const Landscape landscape = search.landscape();
  const Task task = [&](Index number, const Height& height) {
    Chain chain(search, height, landscape.seed, number);
    std::vector<double> values;
    for (Index step = 0; step < warm_up + draws; ++step) {
      chain.step();
      if (step < warm_up) chain.adapt();
      if (step >= warm_up) append(values, search.values_at(chain.point()));
    }
    return transpose_as<double>(values, draws);
  };
  const std::vector<std::vector<double>> all = landscape.share(chains, task);
  std::vector<ParameterEstimate> estimates;
  for (Index k = 0; k < std::ssize(unknowns); ++k) {
    std::vector<std::vector<double>> own;
    own.reserve(all.size());
    for (const auto& chain : all) own.emplace_back(&chain[k * draws], &chain[k * draws] + draws);
    estimates.push_back(summary_of(unknowns[k].name(), std::move(own)));
  }
  return estimates;
}

std::vector<std::string> unmixed(const std::vector<ParameterEstimate>& estimates) {
  std::vector<std::string> found;
  for (const ParameterEstimate& own : estimates) {
    const double rhat = own.rhat.value_or(HUGE_VAL);
    const double ess = own.ess.value_or(0);
    if (rhat < kMixedRhat && ess >= kEnoughEss) continue;
    found.push_back(fmt::format("{} (R-hat {:.3f}, ESS {:.0f})", own.name, rhat, ess));
  }
  return found;
}

}  // namespace

FitResult sample_posterior(Evidence& evidence, const Search& search, int chains,
                           std::optional<int> draws) {
  constexpr int kFirstDraws = 1000;
  constexpr int kMostDraws = 16000;
  FitResult result;
  for (int length = draws.value_or(kFirstDraws);; length += std::max(length / 2000, 1) * 1000) {
    result.parameters = run_chains(evidence, search, chains, length);
    result.converged = unmixed(result.parameters).empty();
    if (result.converged || draws || length >= kMostDraws) break;
  }
  if (result.converged) return result;
  result.warnings.push_back(
      fmt::format("the chains did not converge for {}, where R-hat should be under {} and the ESS "
                  "over {}; raise "
                  "--draws, or give bounds or a log_prior if the data leave a direction flat",
                  join(unmixed(result.parameters)), kMixedRhat, kEnoughEss));
  return result;
}

}  // namespace ddf::fit
