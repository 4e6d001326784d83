#include "backend/model_runner.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>
#include "core/base/layout.hpp"
#include "core/base/normal.hpp"
#include "models/domain.hpp"

namespace ddf {
namespace {

/// The host's double arithmetic may keep a borderline sample inside, so it tries several.
constexpr std::size_t kSamplesRetraced = 16;
constexpr Index kMostUniforms = Index{1} << 22;

template <class Check>
void check_at(const Problem& problem, const Context& context, const Check& check) {
  try {
    check();
  } catch (const DomainError& error) {
    throw error.at(problem, context[kTimeEntry]);
  }
}

template <class T>
const T& of_group(std::span<const T> groups, Index sample, Index samples) {
  return groups[sample / (samples / std::ssize(groups))];
}

}  // namespace

const double* ModelRunner::upload_origins(const Cloud& cloud, std::span<const double> more) {
  std::vector<double> all(cloud.origin.begin(), cloud.origin.end());
  all.resize(model_.states);
  append(all, more);
  all.resize(2 * (std::size_t{1} * model_.states + model_.observed));
  return origins_.hold(all);
}

void ModelRunner::propagate(const Motion& motion, const Subinterval& part, const Cloud& cloud,
                            std::span<const double> new_origin) {
  int piece = part.count;
  if (motion.paths.size() > 1 && motion.transition.is_timed(motion.paths.front())) {
    const Index each =
        std::ssize(motion.paths) * (motion.transition.program().program.prelude.outputs + 1);
    piece = static_cast<int>(round_up(1 + kMostUniforms / each, kSubstepsPerDraw));
  }
  Motion rest = motion;
  for (int done = 0; done < part.count; done += piece, rest.first_substep += piece) {
    run_substeps(rest,
                 {part.time(done), part.step, std::min(piece, part.count - done), part.constants},
                 cloud, new_origin);
  }
}

void ModelRunner::run_substeps(const Motion& motion, const Subinterval& part, const Cloud& cloud,
                               std::span<const double> new_origin) {
  check_domain_now();
  const Transition& transition = motion.transition;
  const int substeps = transition.is_timed(motion.paths.front()) ? part.count : 1;
  std::vector<double> values;
  for (int n = 0; n < substeps; ++n) {
    for (const InputPath& path : motion.paths) append(values, transition.uniforms(path, part, n));
  }
  const Index groups = std::ssize(motion.paths);
  Propagate op{
      {.program = &transition.program(),
       .dimension = model_.states,
       .samples = cloud.samples,
       .substeps = part.count,
       .step = transition.increment_variance(part),
       .draws = {motion.stream},
       .uniforms = uniforms_.upload(values, {part.start, substeps, groups, cloud.samples / groups}),
       .first = motion.first_substep,
       .normals = motion.normals},
      cloud.values,
      static_cast<float>(motion.clamp)};
  if (!cloud.origin.empty() || !new_origin.empty()) {
    op.steps.uniforms.precise = true;
    op.origins = upload_origins(cloud, new_origin);
  }
  if (motion.normals != nullptr || !model_.of_motion.can_fail()) {
    backend_.run(op);
    return;
  }
  const Index size = model_.states * cloud.samples;
  starts_.reserve(size);
  backend_.copy(starts_.data(), cloud.values, size * sizeof(float));
  backend_.run(op);
  unchecked_ = {transition,
                motion.paths,
                part,
                {motion.stream, 0, motion.first_substep},
                motion.clamp,
                {cloud.samples, cloud.values},
                {cloud.origin.begin(), cloud.origin.end()}};
  if (!motion.checked_later) check_domain_now();
}

void ModelRunner::check_domain_now() {
  if (!unchecked_) return;
  auto [transition, paths, part, noise, clamp, ends, origin] = *std::exchange(unchecked_, {});
  for (const Index sample : failures(ends.values, model_.states, ends.samples)) {
    std::vector<double> x = state({ends.samples, starts_.data(), origin}, sample);
    noise.sample = sample;
    transition.advance(of_group(paths, sample, ends.samples), part, x, {noise, clamp, true});
  }
}

Uniforms ModelRunner::uniforms_of(const Program& program, std::span<const Context> contexts,
                                  Index samples) {
  std::vector<double> values;
  for (const Context& context : contexts) append(values, program.uniforms(context));
  const Index groups = std::ssize(contexts);
  return uniforms_.upload(values, {contexts.front()[kTimeEntry], 1, groups, samples / groups});
}

void ModelRunner::observe(std::span<const Context> contexts, const Cloud& cloud, float* values) {
  backend_.run(observe_states(model_, cloud.samples, cloud.values, values,
                              uniforms_of(model_.observe, contexts, cloud.samples)));
  if (model_.of_sensors.can_fail())
    check_sensors(contexts, cloud, failures(values, model_.observed, cloud.samples));
}

// The observations go in as origins, with floats of zero, so that they keep all their digits.
void ModelRunner::run_given(RunProgram op, const Context& context, const Cloud& cloud,
                            std::span<const double> origins) {
  op.batch = {1, cloud.samples};
  op.dimension = model_.states;
  op.states = cloud.values;
  op.given = op.given_rows > 0 ? zeros_.data() : nullptr;
  op.uniforms = uniforms_.at(*op.program, context);
  op.uniforms.precise = true;
  op.origins = upload_origins(cloud, origins);
  backend_.run(op);
}

void ModelRunner::residuals(const Context& context, const Cloud& cloud,
                            std::span<const double> observations, float* values) {
  std::vector<double> filled(observations.begin(), observations.end());
  std::ranges::replace_if(filled, [](double value) { return std::isnan(value); }, 0.0);
  run_given({.program = &model_.residual,
             .given_rows = model_.observed,
             .value_rows = model_.observed,
             .values = values},
            context, cloud, filled);
  if (model_.of_sensors.can_fail())
    check_sensors({&context, 1}, cloud, failures(values, model_.observed, cloud.samples));
}

void ModelRunner::variances(const Context& context, const Cloud& cloud, float* values) {
  run_given({.program = &model_.variance, .value_rows = model_.observed, .values = values}, context,
            cloud, {});
}

void ModelRunner::add_energies(const Context& context, const Cloud& cloud,
                               std::span<const double> observations, const Energies& energies) {
  std::vector<double> origins(observations.begin(), observations.end());
  origins.push_back(energies.shift);
  run_given({.program = &model_.energy,
             .given_rows = model_.observed,
             .value_rows = 1,
             .values = energies.values,
             .accumulate = energies.accumulate},
            context, cloud, origins);
  // An infinite energy is a likelihood of zero.
  if (energies.checked && model_.of_sensors.can_fail())
    check_sensors({&context, 1}, cloud, failures(energies.values, 1, cloud.samples, false),
                  observations);
}

void ModelRunner::draw(std::span<const Context> contexts, const Cloud& cloud, const Stream& stream,
                       float* values) {
  backend_.run(draw_observations(model_, cloud.samples, cloud.values, {stream}, values,
                                 uniforms_of(model_.draw, contexts, cloud.samples)));
  if (!model_.of_draws.can_fail()) return;
  for (const Index sample : failures(values, model_.observed, cloud.samples)) {
    std::vector<double> more(model_.observed);
    for (int j = 0; j < model_.normals; ++j)
      more.push_back(normal_at(stream, static_cast<std::uint32_t>(sample), j));
    const Context& context = of_group(contexts, sample, cloud.samples);
    check_at(problem_, context,
             [&] { check_domain(problem_, model_.of_draws, context, state(cloud, sample), more); });
  }
}

void ModelRunner::wrap(Index samples, float* observations) {
  if (model_.traits.periods.empty()) return;
  floats_.reserve(model_.observed * samples);
  backend_.copy(floats_.data(), observations, model_.observed * samples * sizeof(float));
  backend_.run(RunProgram{.program = &model_.wrap,
                          .batch = {samples, 1},
                          .dimension = model_.observed,
                          .states = floats_.data(),
                          .value_rows = model_.observed,
                          .values = observations});
}

void ModelRunner::check_sensors(std::span<const Context> contexts, const Cloud& cloud,
                                const std::vector<Index>& samples,
                                std::span<const double> observations) {
  for (const Index sample : samples) {
    const Context& context = of_group(contexts, sample, cloud.samples);
    check_at(problem_, context, [&] {
      LocalModel(problem_, context).check_sensors(state(cloud, sample), observations);
    });
  }
}

std::vector<Index> ModelRunner::failures(const float* rows, Index count, Index samples,
                                         bool infinity) {
  std::vector<float> values(count * samples);
  backend_.download(values.data(), rows, values.size() * sizeof(float));
  std::vector<Index> found;
  const auto failed = [&](float value) {
    return infinity ? !std::isfinite(value) : std::isnan(value);
  };
  for (Index at = 0; at < std::ssize(values) && found.size() < kSamplesRetraced; ++at) {
    if (failed(values[at])) found.push_back(at % samples);
  }
  return found;
}

std::vector<double> ModelRunner::state(const Cloud& cloud, Index sample) {
  std::vector<double> x(model_.states);
  for (int i = 0; i < model_.states; ++i) {
    float value = 0;
    backend_.download(&value, cloud.values + i * cloud.samples + sample, sizeof(float));
    x[i] = value + (cloud.origin.empty() ? 0 : cloud.origin[i]);
  }
  return x;
}

}  // namespace ddf
