// A posterior's draws and summaries, with what the user should know of them.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/nearest.hpp"
#include "core/marginal.hpp"
#include "host/fit/estimation.hpp"
#include "optim/markov_chain.hpp"
#include "optim/tails.hpp"

namespace ddf::fit {
namespace {

using optim::ModeFinder;

constexpr double kMixedRhat = 1.01;
constexpr double kEnoughEss = 400;

ParameterEstimate summary_of(std::string name, std::vector<std::vector<double>> draws) {
  std::vector<Marginal::Component> points;
  for (const std::vector<double>& chain : draws) {
    for (const double value : chain) points.push_back({1, value, 0});
  }
  const Marginal marginal(std::move(points));
  const std::vector<double> ends = marginal.quantiles(std::vector{0.025, 0.975});
  const auto [rhat, ess] = optim::convergence_of(draws);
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
  std::vector<double> shares;  ///< The share of the draws that lies in each mode.
};

// Longer Markov chains begin anew, and find their earlier steps in the journal.
Sample run_chains(Evidence& evidence, const ModeFinder& finder, int chains, Index draws) {
  const std::vector<Unknown>& unknowns = evidence.unknowns();
  const Index warm_up = 300 + 100 * std::ssize(unknowns);
  evidence.begin_stage(fmt::format("drawing {} chains of {}", chains, draws),
                       chains * (warm_up + draws));
  const optim::Objective density = finder.objective();
  const std::vector<optim::MarkovChain> all = density.map(chains, [&](Index number) {
    return run_metropolis(density, finder.modes(), number, warm_up, draws);
  });
  Sample sample{.shares = std::vector<double>(finder.modes().size())};
  for (std::size_t k = 0; k < unknowns.size(); ++k) {
    std::vector<std::vector<double>> values(chains);
    for (int chain = 0; chain < chains; ++chain) {
      for (const Point& draw : all[chain].draws)
        values[chain].push_back(finder.variables()[k].value(draw[k]));
    }
    sample.estimates.push_back(summary_of(unknowns[k].name(), std::move(values)));
  }
  for (const optim::MarkovChain& chain : all) {
    for (const std::size_t mode : chain.modes)
      sample.shares[mode] += 1 / static_cast<double>(chains * draws);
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
void note_modes(const Evidence& evidence, const ModeFinder& finder,
                const std::vector<double>& shares, FitResult& result) {
  const std::vector<optim::Mode>& modes = finder.modes();
  std::vector<std::string> texts;
  for (std::size_t k = 0; k < modes.size(); ++k) {
    // Points along one bent ridge serve the sampler as modes too, but are no maxima.
    if (shares[k] < 0.005 || !(modes[k].is_maximum() || evidence.is_noisy())) continue;
    texts.push_back(
        fmt::format("{:.0f} % around {}", 100 * shares[k],
                    values_text(evidence.unknowns(), finder.values_at(modes[k].point))));
  }
  if (texts.size() < 2) return;
  result.values = finder.values_at(modes[std::ranges::max_element(shares) - shares.begin()].point);
  result.warnings.push_back(fmt::format(
      "the posterior has separate modes, with {}. The estimates and the draws weigh them all; the "
      "fitted problem and its log-evidence are those of the heaviest",
      join(texts)));
}

std::string unmixed_text(const ModeFinder& finder, const std::vector<std::string>& names) {
  const double noise = finder.mode().noise;
  return fmt::format(
      "the chains did not converge for {}, where R-hat should be under {} and the ESS over {}; {}",
      join(names), kMixedRhat, kEnoughEss,
      noise > 2 ? fmt::format("they stick since the log-evidence varies by {:.2g} from run to run, "
                              "so raise the particles or members until that is near 1",
                              noise)
                : "raise --draws, or restate parameters that the data determine only together");
}

std::string improper_text(const Unknown& unknown, bool is_upper) {
  const char* end = is_upper ? "upper" : "lower";
  if (std::isfinite(unknown.bound(is_upper))) {
    return fmt::format(
        "the posterior is improper: it has no finite mass as {} nears its {} bound of {}; move "
        "that bound inwards, or give a log_prior that has a finite integral there",
        unknown.name(), end, unknown.bound(is_upper));
  }
  return fmt::format(
      "the posterior is improper: it has no finite mass as {0} {1} without limit; give {0} {2} {3} "
      "bound, or a proper prior or log_prior",
      unknown.name(), is_upper ? "grows" : "falls", is_upper ? "an" : "a", end);
}

}  // namespace

FitResult sample_posterior(Evidence& evidence, const ModeFinder& finder, int chains,
                           std::optional<int> draws) {
  constexpr int kFirstDraws = 1000;
  constexpr int kMostDraws = 16000;
  evidence.begin_stage("following the posterior's tails");
  const std::vector<Unknown>& unknowns = evidence.unknowns();
  const std::vector<optim::Tail> tails = examine_tails(finder, has_flat_prior(unknowns));
  const auto first = [&](optim::Tail kind) {
    return std::ranges::find(tails, kind) - tails.begin();
  };
  if (const Index end = first(optim::Tail::kInfiniteMass); end < std::ssize(tails)) {
    FitResult result{.values = finder.values(),
                     .failure = improper_text(unknowns[end / 2], end % 2 == 1)};
    for (std::size_t k = 0; k < result.values.size(); ++k)
      result.parameters.push_back({unknowns[k].name(), result.values[k]});
    return result;
  }
  evidence.set_runs(Evidence::Runs::kUnbiased);
  Sample sample;
  for (int length = draws.value_or(kFirstDraws);; length += std::max(length / 2000, 1) * 1000) {
    sample = run_chains(evidence, finder, chains, length);
    if (unmixed(sample.estimates).empty() || draws || length >= kMostDraws) break;
  }
  evidence.set_runs(Evidence::Runs::kFull);
  FitResult result{.parameters = std::move(sample.estimates),
                   .failure = doubts_text(evidence, finder.doubts())};
  for (const ParameterEstimate& own : result.parameters) result.values.push_back(own.value);
  note_modes(evidence, finder, sample.shares, result);
  if (const auto names = unmixed(result.parameters); !names.empty())
    result.failure = unmixed_text(finder, names);
  if (const Index end = first(optim::Tail::kInfiniteVariance); end < std::ssize(tails)) {
    result.failure = fmt::format(
        "the posterior of {} has so heavy a tail that it has no finite deviation, so only its "
        "draws and its interval hold; bound it, or give it a log_prior that falls faster",
        unknowns[end / 2].name());
  }
  return result;
}

}  // namespace ddf::fit
