// Paths and observations. Derivatives are central differences, so neither dual numbers nor the
// derivatives of formulas are involved.
#include <cmath>
#include <numeric>

#include "models/formulas.hpp"
#include "tests/reference/reference.hpp"

namespace ddf::reference {
namespace {

Vector uniforms_of(const Uniforms& uniforms, Index sample, int substep = 0) {
  const double* first = uniforms.values + substep * uniforms.substep_stride +
                        sample / uniforms.group_size * uniforms.count;
  return {first, first + uniforms.count};
}

Vector shifted(Vector x, const double* origins, Index first, double sign) {
  for (std::size_t i = 0; origins != nullptr && i < x.size(); ++i)
    x[i] += sign * origins[first + i];
  return x;
}

bool has_coupled_noise(const Dynamics& dynamics) {
  return formulas_of(dynamics) != nullptr && formulas_of(dynamics)->traits.coupled_noise;
}

int channel_count(const Dynamics& dynamics) {
  return formulas_of(dynamics) != nullptr ? formulas_of(dynamics)->traits.channels
                                          : state_count(dynamics);
}

Vector drift(const Dynamics& dynamics, const Vector& x) {
  if (const Formulas* formulas = formulas_of(dynamics)) return formulas->drift({}, x);
  Vector values;
  visit_compiled(dynamics, [&](const auto& model) {
    for (int i = 0; i < model.states(); ++i) values.push_back(model.drift(x, i));
  });
  return values;
}

/// σ(x) v.
Vector diffused(const Dynamics& dynamics, const Vector& x, const Vector& v) {
  if (const Formulas* formulas = formulas_of(dynamics)) {
    const Vector both = formulas->step(TimeScheme::kEuler).program({}, x, v);
    return {both.begin() + formulas->states, both.end()};
  }
  Vector values;
  visit_compiled(dynamics, [&](const auto& model) {
    for (int i = 0; i < model.states(); ++i) values.push_back(model.diffusion(x, i) * v[i]);
  });
  return values;
}

/// Entry (i, j) of σσᵀ. A square σ that couples nothing is taken to be diagonal.
double diffusivity(const Dynamics& dynamics, const Vector& x, int i, int j) {
  const int channels = channel_count(dynamics);
  if (!has_coupled_noise(dynamics) && channels == std::ssize(x)) {
    return std::pow(diffused(dynamics, x, Vector(channels, 1))[i], 2);
  }
  double sum = 0;
  for (int k = 0; k < channels; ++k) {
    Vector unit(channels);
    unit[k] = 1;
    const Vector sigma = diffused(dynamics, x, unit);
    sum += sigma[i] * sigma[j];
  }
  return sum;
}

template <class Function>
double along(int axis, Vector x, const Function& f) {
  const double h = 1e-4 * (1 + std::abs(x[axis]));
  x[axis] += h;
  const double above = f(x);
  x[axis] -= 2 * h;
  return (above - f(x)) / (2 * h);
}

template <class Function>
double along_both(int i, int j, const Vector& x, const Function& f) {
  const double h = 5e-5 * (1 + std::abs(x[i]));
  const double k = 5e-5 * (1 + std::abs(x[j]));
  const auto at = [&](double by_i, double by_j) {
    Vector y = x;
    y[i] += by_i;
    y[j] += by_j;
    return f(y);
  };
  return (at(h, k) - at(h, -k) - at(-h, k) + at(-h, -k)) / (4 * h * k);
}

struct Stepped {
  Vector next, noise;  ///< The latter is σ(x) ΔW of Euler's scheme.
};

Stepped step_once(const Substeps& steps, const Vector& x, Index sample, int substep) {
  Vector increments(steps.is_compiled() ? x.size() : program_of(steps).channels);
  for (int j = 0; j < std::ssize(increments); ++j) {
    const Index draw = (steps.first + substep) / 4 * std::ssize(increments) + j;
    increments[j] =
        std::sqrt(steps.step) * (steps.normals != nullptr
                                     ? steps.normals[j * steps.samples + sample]
                                     : normal(stream_of(steps.draws), sample, draw, substep % 4));
  }
  Stepped result;
  if (steps.is_compiled()) {
    result = {drift(steps.dynamics, x), diffused(steps.dynamics, x, increments)};
  } else {
    const Vector outputs =
        program_of(steps).program.run(uniforms_of(steps.uniforms, sample, substep), x, increments);
    if (!program_of(steps).is_euler) return {outputs};
    result = {{outputs.begin(), outputs.begin() + std::ssize(x)},
              {outputs.begin() + std::ssize(x), outputs.end()}};
  }
  for (int i = 0; i < std::ssize(x); ++i)
    result.next[i] = x[i] + result.next[i] * steps.step + result.noise[i];
  return result;
}

/// Uniforms that are arbitrary numbers belong to no model that could be differenced, so the program
/// gives the coefficients of signal paths here.
void copy_terms(const SimulatePaths& op, const Vector& x, const Vector& noise, Index sample,
                int substep) {
  const Index d = std::ssize(x);
  const Index samples = op.steps.samples;
  const Vector terms = formulas_of(op.steps.dynamics)
                           ->coefficients.run(uniforms_of(op.term_uniforms, sample, substep), x);
  for (Index i = 0; i < d; ++i) {
    op.terms.slope[(substep * d + i) * samples + sample] =
        static_cast<float>(op.steps.step * terms[d + i] + noise[i]);
    op.terms.diffusion[(substep * d + i) * samples + sample] =
        static_cast<float>(terms[2 * d + 1 + i]);
  }
  op.terms.potential[substep * samples + sample] = static_cast<float>(terms[2 * d]);
}

void write_terms(const SimulatePaths& op, const Vector& x, const Vector& noise, Index sample,
                 Index substep) {
  const Dynamics& dynamics = op.steps.dynamics;
  const Index samples = op.steps.samples;
  const auto d = static_cast<int>(x.size());
  const Vector mu = drift(dynamics, x);
  double potential = 0;
  for (int i = 0; i < d; ++i) {
    const Index row = substep * d + i;
    double divergence = 0;
    for (int j = 0; j < d; ++j) {
      if (j != i && !op.terms.coupled) continue;
      const auto a = [&](const Vector& y) { return diffusivity(dynamics, y, i, j); };
      divergence += along(j, x, a);
      potential += along_both(i, j, x, a) / 2;
      op.terms.diffusion[(op.terms.coupled ? row * d + j : row) * samples + sample] =
          static_cast<float>(op.terms.coupled ? a(x) : std::sqrt(a(x)));
    }
    potential -= along(i, x, [&](const Vector& y) { return drift(dynamics, y)[i]; });
    // The term of −τ f, or on signal paths of Itô's formula backwards, that is linear in w.
    double slope = op.kind == PathKind::kSignal ? op.steps.step * divergence
                                                : -op.steps.step * (divergence - 2 * mu[i]);
    if (op.kind != PathKind::kSplitting) slope += noise[i];
    op.terms.slope[row * samples + sample] = static_cast<float>(slope);
  }
  op.terms.potential[substep * samples + sample] = static_cast<float>(potential);
}

}  // namespace

Vector observation(const Dynamics& dynamics, const Vector& state, const Vector& uniforms) {
  if (const Formulas* formulas = formulas_of(dynamics))
    return formulas->observe.run(uniforms, state);
  Vector observed;
  visit_compiled(dynamics, [&](const auto& model) {
    for (int j = 0; j < model.observed(); ++j) observed.push_back(model.observe(state, j));
  });
  return observed;
}

void execute(const Propagate& op) {
  const Substeps& steps = op.steps;
  for (Index s = 0; s < steps.samples; ++s) {
    const int d = state_count(steps.dynamics);
    Vector x = shifted(column(op.states, d, steps.samples, s), op.origins, 0, 1);
    for (int n = 0; n < steps.substeps; ++n) {
      x = step_once(steps, x, s, n).next;
      for (double& value : x) {
        if (std::abs(value) > op.clamp) value = std::copysign(op.clamp, value);
      }
    }
    set_column(op.states, steps.samples, s, shifted(x, op.origins, d, -1));
  }
}

void execute(const SimulatePaths& op) {
  const Substeps& steps = op.steps;
  const Index d = state_count(steps.dynamics);
  for (Index s = 0; s < steps.samples; ++s) {
    Vector x = column(op.points, d, steps.samples, s);
    for (int n = 0; n < steps.substeps; ++n) {
      const auto [next, noise] = step_once(steps, x, s, n);
      const Vector& at = op.kind == PathKind::kAuxiliary ? x : next;
      op.term_uniforms.count > 0 ? copy_terms(op, at, noise, s, n)
                                 : write_terms(op, at, noise, s, n);
      set_column(op.points + (n + 1) * d * steps.samples, steps.samples, s, next);
      x = next;
    }
  }
}

void execute(const Observe& op) {
  for (Index s = 0; s < op.samples; ++s) {
    const Vector x = column(op.states, state_count(op.dynamics), op.samples, s);
    set_column(op.observed, op.samples, s,
               observation(op.dynamics, x, uniforms_of(op.uniforms, s)));
  }
}

void execute(const ObserveBackward& op) {
  const int d = state_count(op.dynamics);
  for (Index s = 0; s < op.samples; ++s) {
    const Vector outer = column(op.observed_gradient, observed_count(op.dynamics), op.samples, s);
    const auto weighted = [&](const Vector& x) {
      const Vector observed = observation(op.dynamics, x);
      return std::inner_product(outer.begin(), outer.end(), observed.begin(), 0.0);
    };
    const Vector x = column(op.states, d, op.samples, s);
    Vector gradient = column(op.state_gradient, d, op.samples, s);
    for (int i = 0; i < d; ++i) gradient[i] += along(i, x, weighted);
    set_column(op.state_gradient, op.samples, s, gradient);
  }
}

void execute(const RunProgram& op) {
  const Index samples = op.batch.samples();
  for (Index s = 0; s < samples; ++s) {
    const Index group = s / op.batch.group_size;
    const Vector uniforms = uniforms_of(op.uniforms, s);
    Vector more = shifted(column(op.given, op.given_rows, op.batch.groups, group), op.origins,
                          op.dimension, 1);
    more.resize(op.program->inputs - op.dimension - op.normals);
    for (int j = 0; j < op.normals; ++j)
      more.push_back(normal(stream_of(op.draws), s, j / 4, j % 4));
    const Vector x = shifted(column(op.states, op.dimension, samples, s), op.origins, 0, 1);
    Vector values = op.program->run(uniforms, x, more);
    values.resize(op.value_rows);
    values = shifted(values, op.origins, op.dimension + op.given_rows, -1);
    for (int j = 0; op.accumulate && j < op.value_rows; ++j)
      values[j] += op.values[j * samples + s];
    if (op.offsets != nullptr) values[0] += op.offsets[group];
    set_column(op.values, samples, s, values);
    if (op.gradient == nullptr) continue;
    Vector gradient = column(op.gradient, op.dimension, samples, s);
    for (int i = 0; i < op.dimension; ++i) {
      gradient[i] +=
          along(i, x, [&](const Vector& y) { return op.program->run(uniforms, y, more).front(); });
    }
    set_column(op.gradient, samples, s, gradient);
  }
}

}  // namespace ddf::reference
