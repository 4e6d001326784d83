#include "backend/domain_guard.hpp"

#include <algorithm>
#include <cmath>

#include "core/normal.hpp"
#include "models/domain.hpp"
#include "models/formulas.hpp"

namespace ddf {
namespace {

/// The host's double arithmetic may keep a borderline sample inside, so it tries several.
constexpr std::size_t kSamplesRetraced = 16;

template <class Check>
void check_at(const Problem& problem, double time, const Check& check) {
  try {
    check();
  } catch (const DomainError& error) {
    throw error.at(problem, time);
  }
}

}  // namespace

void DomainGuard::run(const Propagate& op, double time) {
  const Formulas* model = formulas_of(op.euler.dynamics);
  if (model == nullptr || model->of_motion.descriptions.empty()) {
    backend_.run(op);
    return;
  }
  const Index size = model->states * op.euler.samples;
  starts_.reserve(size);
  backend_.copy(starts_.data(), op.states, size * sizeof(float));
  backend_.run(op);
  for (const Index sample : failures(op.states, model->states, op.euler.samples)) {
    retrace(op, sample, time);
  }
}

void DomainGuard::retrace(const Propagate& op, Index sample, double time) {
  const EulerSteps& euler = op.euler;
  const Formulas& model = *formulas_of(euler.dynamics);
  const double step = euler.step;
  std::vector<double> x = column(starts_.data(), model.states, euler.samples, sample);
  std::vector<double> increments(model.channels);
  for (int n = 0; n < euler.substeps; ++n) {
    check_at(problem_, time + n * step, [&] { check_motion(euler.dynamics, x); });
    for (int j = 0; j < model.channels; ++j) {
      const std::uint32_t number = 4 * increment_draw(n, j, model.channels) + n % kSubstepsPerDraw;
      increments[j] = std::sqrt(step) *
                      normal_at(euler.draws.stream, static_cast<std::uint32_t>(sample), number);
    }
    const std::vector<double> change = model.step(x, increments);
    for (int i = 0; i < model.states; ++i) {
      x[i] = std::clamp<double>(x[i] + change[i] * step + change[model.states + i], -op.clamp,
                                op.clamp);
    }
  }
}

void DomainGuard::run(const Observe& op, double time) {
  backend_.run(op);
  const Formulas* model = formulas_of(op.dynamics);
  if (model == nullptr || model->of_sensors.descriptions.empty()) return;
  for (const Index sample : failures(op.observed, model->observed, op.samples)) {
    const std::vector<double> x = column(op.states, model->states, op.samples, sample);
    check_at(problem_, time, [&] { check_sensors(op.dynamics, x); });
  }
}

void DomainGuard::run(const RunProgram& op, double time) {
  backend_.run(op);
  const Formulas& model = *formulas_of(problem_.dynamics);
  const bool drawn = op.given == nullptr;
  if ((drawn ? model.of_draws : model.of_sensors).descriptions.empty()) return;
  const Index samples = op.batch.samples();
  // An infinite energy is a likelihood of zero.
  for (const Index sample : failures(op.values, op.value_rows, samples, drawn)) {
    const std::vector<double> x = column(op.states, op.dimension, samples, sample);
    std::vector<double> more = column(op.given, op.given_rows, 1, 0);
    for (int j = 0; j < op.normals; ++j) {
      more.push_back(normal_at(op.draws.stream, static_cast<std::uint32_t>(sample), j));
    }
    check_at(problem_, time,
             [&] { (drawn ? check_draws : check_sensors)(problem_.dynamics, x, more); });
  }
}

std::vector<Index> DomainGuard::failures(const float* rows, Index count, Index samples,
                                         bool infinity) {
  std::vector<float> values(count * samples);
  backend_.download(values.data(), rows, values.size() * sizeof(float));
  std::vector<Index> found;
  for (Index at = 0; at < std::ssize(values) && found.size() < kSamplesRetraced; ++at) {
    if (std::isnan(values[at]) || (infinity && std::isinf(values[at])))
      found.push_back(at % samples);
  }
  return found;
}

std::vector<double> DomainGuard::column(const float* rows, Index count, Index samples,
                                        Index sample) {
  std::vector<float> values(count);
  for (Index i = 0; i < count; ++i) {
    backend_.download(&values[i], rows + i * samples + sample, sizeof(float));
  }
  return {values.begin(), values.end()};
}

}  // namespace ddf
