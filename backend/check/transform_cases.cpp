// Square-root analyses, and the noise of guided particles.
#include <fmt/core.h>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

struct TransformSizes {
  int rows, members, observed, most;
  double confidence;
  float least_variance = 0.5F;
};

constexpr Tolerance kTransformed{.of_peak = 1e-6};

/// Some weights are zero, and every fourth observation is missing.
LocalAnalysis local_analysis_of(Trial& trial, const TransformSizes& sizes) {
  const Index entries = Index{sizes.most} * sizes.rows;
  const std::int32_t* sensors = trial.indices("sensors", entries, 0, sizes.observed);
  std::vector<float> weights = trial.random().uniform(entries, -0.3F, 1);
  for (float& weight : weights) weight = larger(weight, 0.F);
  const std::vector<float> predicted =
      trial.random().uniform(Index{sizes.observed} * sizes.members, 1, 4);
  std::vector<double> centres(sizes.observed);
  for (Index at = 0; at < std::ssize(predicted); ++at)
    centres[at / sizes.members] += double{predicted[at]} / sizes.members;
  std::vector<double> observations = trial.random().doubles(sizes.observed, 0, 5);
  for (int j = 3; j < sizes.observed; j += 4) observations[j] = kNan;
  float* values = trial.accumulated("members", Index{sizes.rows} * sizes.members, kTransformed);
  return {sizes.rows,
          sizes.members,
          {sizes.most, sensors, trial.input("weights", weights)},
          {sizes.observed, trial.input("predicted", predicted), trial.input("centres", centres)},
          trial.input("observations", observations),
          trial.input("variances", trial.random().doubles(sizes.observed, sizes.least_variance,
                                                          4 * sizes.least_variance)),
          sizes.confidence,
          values,
          values,
          sizes.confidence > 0 ? trial.output<double>("betas", sizes.rows, {.relative = 1e-5})
                               : nullptr};
}

StretchMembers stretch_of(Trial& trial, const TransformSizes& sizes) {
  const int count = sizes.most - 1;
  return {sizes.rows,
          sizes.members,
          count,
          trial.input("directions",
                      trial.random().doubles(Index{count} * (sizes.members + 2), -0.4F, 0.4F)),
          1.1,
          trial.accumulated("values", Index{sizes.rows} * sizes.members, kTransformed)};
}

ProposeNoise proposal_of(Trial& trial, const TransformSizes& sizes) {
  constexpr Tolerance kClose{.absolute = 1e-5, .relative = 1e-5, .of_peak = 1e-6};
  const Index samples = sizes.rows + 16;
  const int d = sizes.observed;
  const int channels = smaller(sizes.most, 5);
  std::vector<float> rows =
      trial.random().uniform(Index{channels} * (1 + d + channels), -0.3F, 0.3F);
  for (int c = 0; c < channels; ++c) rows[c * (1 + d + channels) + 1 + d + c] += 0.9F;
  return {samples,
          d,
          channels,
          trial.uniform("states", d * samples),
          trial.uniform("centre", d),
          trial.input("rows", rows),
          trial.uniform("choices", samples, -2.5F, 1),
          trial.updated("noise", trial.random().uniform(channels * samples, -2, 2), kClose),
          trial.updated("log ratios", trial.random().uniform(samples, -100, 100), kClose),
          sizes.confidence > 0 ? trial.accumulated("energies", samples, kClose) : nullptr};
}

// {rows, members, observed, most, confidence}
constexpr TransformSizes kTransforms[] = {{19, 5, 9, 8, 4},          {1, 2, 1, 1, 0},
                                          {2, 12, 5, 3, 0},          {33, 6, 7, 6, 3},
                                          {40, 7, 12, 11, 0, 1e-5F}, {17, 21, 6, 4, 20, 1e-4F}};

void transforms_together(Trial& trial) {
  std::vector<Operations> lists(3);
  for (Operations& list : lists)
    list = {local_analysis_of(trial, kTransforms[0]), stretch_of(trial, kTransforms[0]),
            proposal_of(trial, kTransforms[0])};
  trial.backend().run_together(lists);
}

template <auto kMake>
void run_made(Trial& trial, const TransformSizes& sizes) {
  trial.run(kMake(trial, sizes));
}

}  // namespace

void add_transform_cases(Table& table) {
  const auto label = [](const TransformSizes& sizes) {
    return fmt::format("{} rows, {} members, {} of {} sensors", sizes.rows, sizes.members,
                       sizes.most, sizes.observed);
  };
  table.add_each("local_analysis", run_made<local_analysis_of>, kTransforms, label);
  table.add_each("stretch_members", run_made<stretch_of>, kTransforms, label);
  table.add_each("propose_noise", run_made<proposal_of>, kTransforms, label);
  table.add("together/three square-root analyses", transforms_together);
}

}  // namespace ddf::check
