#include "host/fit/posterior.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/layout.hpp"
#include "core/base/nearest.hpp"
#include "core/marginal.hpp"
#include "host/fit/chain.hpp"
#include "host/fit/mixing.hpp"
#include "host/fit/tails.hpp"

namespace ddf::fit {
namespace {

constexpr double kMixedRhat = 1.01;
constexpr double kEnoughEss = 400;

Index warm_up_for(Index unknowns) { return 300 + 100 * unknowns; }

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

struct Sample {
  std::vector<ParameterEstimate> estimates;
  std::vector<double> shares;  ///< Of the draws, in each mode.
};

// Longer chains begin anew, and find their earlier steps in the journal.
Sample run_chains(Evidence& evidence, const Search& search, int chains, Index draws) {
  const std::vector<Unknown>& unknowns = evidence.unknowns();
  const Index warm_up = warm_up_for(std::ssize(unknowns));
  evidence.begin_stage(fmt::format("drawing {} chains of {}", chains, draws),
                       chains * (warm_up + draws));
  const Landscape landscape = search.landscape();
  const std::vector<Peak> modes = search.modes();
  const Task task = [&](Index number, const Height& height) {
    Chain chain(modes, height, landscape.seed, number);
    chain.warm_up(warm_up);
    std::vector<double> rows;
    for (Index draw = 0; draw < draws; ++draw) {
      chain.step();
      append(rows, search.values_at(chain.point()));
      rows.push_back(static_cast<double>(chain.mode()));
    }
    return transpose_as<double>(rows, draws);
  };
  const std::vector<std::vector<double>> all = landscape.share(chains, task);
  Sample sample{.shares = std::vector<double>(modes.size())};
  for (Index k = 0; k < std::ssize(unknowns); ++k) {
    std::vector<std::vector<double>> own;
    own.reserve(all.size());
    for (const auto& chain : all) own.emplace_back(&chain[k * draws], &chain[k * draws] + draws);
    sample.estimates.push_back(summary_of(unknowns[k].name(), std::move(own)));
  }
  for (const std::vector<double>& chain : all) {
    for (const double mode : std::span(chain).last(draws))
      sample.shares[static_cast<std::size_t>(mode)] += 1 / static_cast<double>(chains * draws);
  }
  return sample;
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

/// Means may lie in a valley between modes, where the model fits nothing.
void note_modes(const Evidence& evidence, const Search& search, const std::vector<double>& shares,
                FitResult& result) {
  const std::vector<Peak> modes = search.modes();
  std::vector<std::string> texts;
  for (std::size_t k = 0; k < modes.size(); ++k) {
    // Points along one bent ridge serve the chains as modes too, but are no maxima.
    if (shares[k] < 0.005 || !(modes[k].is_maximum() || evidence.is_noisy())) continue;
    texts.push_back(
        fmt::format("{:.0f} % around {}", 100 * shares[k],
                    values_text(evidence.unknowns(), search.values_at(modes[k].point))));
  }
  if (texts.size() < 2) return;
  result.values = search.values_at(modes[std::ranges::max_element(shares) - shares.begin()].point);
  result.warnings.push_back(fmt::format(
      "the posterior has separate modes, with {}. The estimates and the draws weigh them all; the "
      "fitted problem and its log-evidence are those of the heaviest",
      join(texts)));
}

std::string unmixed_text(const Search& search, const std::vector<std::string>& names) {
  const double noise = search.peak().noise;
  return fmt::format(
      "the chains did not converge for {}, where R-hat should be under {} and the ESS over {}; {}",
      join(names), kMixedRhat, kEnoughEss,
      noise > 2 ? fmt::format("they stick since the log-evidence varies by {:.2g} from run to run, "
                              "so raise the particles or members until that is near 1",
                              noise)
                : "raise --draws, or restate parameters that the data determine only together");
}

}  // namespace

FitResult sample_posterior(Evidence& evidence, const Search& search, int chains,
                           std::optional<int> draws) {
  constexpr int kFirstDraws = 1000;
  constexpr int kMostDraws = 16000;
  evidence.begin_stage("following the posterior's tails");
  const TailFaults tails = examine_tails(evidence, search);
  if (!tails.improper.empty()) {
    FitResult result{.values = search.values(), .failure = tails.improper};
    for (std::size_t k = 0; k < result.values.size(); ++k)
      result.parameters.push_back({evidence.unknowns()[k].name(), result.values[k]});
    return result;
  }
  evidence.set_runs(Evidence::Runs::kUnbiased);
  Sample sample;
  for (int length = draws.value_or(kFirstDraws);; length += std::max(length / 2000, 1) * 1000) {
    sample = run_chains(evidence, search, chains, length);
    if (unmixed(sample.estimates).empty() || draws || length >= kMostDraws) break;
  }
  evidence.set_runs(Evidence::Runs::kFull);
  FitResult result{.parameters = std::move(sample.estimates), .failure = search.failure()};
  for (const ParameterEstimate& own : result.parameters) result.values.push_back(own.value);
  note_modes(evidence, search, sample.shares, result);
  if (const auto names = unmixed(result.parameters); !names.empty())
    result.failure = unmixed_text(search, names);
  if (!tails.without_deviation.empty()) result.failure = tails.without_deviation;
  return result;
}

}  // namespace ddf::fit
