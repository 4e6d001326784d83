#include "host/methods/mixture/guide.hpp"

#include <cmath>
#include <numeric>

#include "baselines/gaussian/gaussian.hpp"
#include "core/base/layout.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {
namespace {

/// [d][members]. Each row has a mean of zero and a mean square of one.
Matrix even_normals(Index series, Index d, Index members) {
  Matrix normals =
      standard_normals({0, Purpose::kGuide, static_cast<std::uint32_t>(series)}, d, members);
  const auto count = static_cast<double>(members);
  for (Index i = 0; i < d; ++i) {
    const std::span<double> row = normals.values().subspan(i * members, members);
    const double mean = std::accumulate(row.begin(), row.end(), 0.0) / count;
    const double sd = std::sqrt(
        std::inner_product(row.begin(), row.end(), row.begin(), 0.0) / count - mean * mean);
    for (double& value : row) value = (value - mean) / sd;
  }
  return normals;
}

/// [d][members][sequences], with the prior's moments.
std::vector<float> first_members(const Guide::Setup& setup) {
  const Problem& problem = setup.config.problem;
  const Index members = setup.config.settings.network.members;
  const auto [mean, covariance, weight] = match_moments(problem.prior);
  std::vector<float> values(problem.states() * members * setup.sequences);
  Matrix own;
  for (Index s = 0; s < setup.sequences; ++s) {
    if (s == 0 || setup.first_sequence) {
      const Index series = setup.first_sequence ? 2 + *setup.first_sequence + s : 1;
      own = repeat_column(mean, members) +
            covariance.root_times(even_normals(series, problem.states(), members));
    }
    for (Index at = 0; at < problem.states() * members; ++at)
      values[at * setup.sequences + s] = static_cast<float>(own.values()[at]);
  }
  return values;
}

}  // namespace

Refusal unless_guidable(const Problem& problem) {
  if (!BandedUpdate::applies_to(problem))
    return "needs linear sensors with independent Gaussian noise of a fixed variance";
  if (problem.traits().timed_motion || !problem.inputs.names.empty() || !problem.resets.empty())
    return "needs a model that reads neither the time nor inputs, and has no resets";
  if (problem.traits().draws != MapDraws::kGaussian) return "needs a map whose noise is Gaussian";
  return std::nullopt;
}

Guide::Guide(Backend& backend, const Setup& setup)
    : members_(setup.config.settings.network.members),
      scaling_(setup.scaling),
      update_(setup.update),
      uniforms_(backend, setup.config.problem),
      pattern_(backend, to_floats(even_normals(0, update_.shape.states(), members_).values())),
      start_(backend, first_members(setup)),
      analysis_(backend, start_.size()),
      forecast_(backend, start_.size()),
      increments_(backend, update_.shape.states() * setup.sequences),
      moments_(backend, 2 * (increments_.size() + setup.sequences)) {
  update_.sequences = setup.sequences;
  update_.means = moments_.data();
  update_.variances = update_.means + increments_.size();
  update_.log_peaks = update_.variances + increments_.size();
  update_.log_evidences = update_.log_peaks + setup.sequences;

  const Problem& problem = setup.config.problem;
  const Transition steps(problem,
                         {TimeScheme::kDriftAlone, setup.config.settings.network.substeps});
  const InputPath path(problem);
  const int count = steps.stepping().substeps;
  const double step = problem.time.step / count;
  const Leg leg{problem.time.start, step, count, {step}};
  // Increments of no variance take the noise out of a map.
  motion_ = {{&steps.program(),
              problem.states(),
              members_ * setup.sequences,
              count,
              0,
              {},
              uniforms_.upload(steps.uniforms(path, leg, 0), {leg.start})},
             forecast_.data()};
}

void Guide::begin(Operations& list) {
  list.emplace_back(copy_floats(start_.size(), start_.data(), analysis_.data()));
  list.emplace_back(copy_floats(increments_.size(), nullptr, increments_.data()));
}

void Guide::forecast(Operations& list, float* summary) {
  list.emplace_back(copy_floats(analysis_.size(), analysis_.data(), forecast_.data()));
  list.emplace_back(motion_);
  list.emplace_back(SummarizeMembers{update_.shape, update_.sequences, members_, forecast_.data(),
                                     scaling_, increments_.data(), summary});
}

void Guide::analyse(Operations& list, const Analysis& analysis) {
  MixtureUpdate update = update_;
  update.head = analysis.head;
  update.observations = analysis.observations;
  list.emplace_back(update);
  list.emplace_back(AnalyseMembers{update, members_, forecast_.data(), scaling_, analysis.summary,
                                   analysis_.data()});
  list.emplace_back(PlaceMembers{update, members_, pattern_.data(), scaling_, analysis.summary,
                                 analysis_.data(), increments_.data(), analysis.result});
}

std::array<std::span<float>, 2> Guide::carried() {
  return {std::span(analysis_.data(), analysis_.size()),
          std::span(increments_.data(), increments_.size())};
}

}  // namespace ddf
