// Paths and observations. Derivatives are central differences, so the derivatives of formulas are
// checked too.
#include <cmath>

#include "models/step_program.hpp"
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

/// μ(x) and then σ(x) v, from the program of Euler's step.
Vector euler_terms(const Substeps& steps, const Vector& x, const Vector& v = {}) {
  return steps.program->program.run({}, x, v);
}

/// Entry (i, j) of σσᵀ.
double diffusivity(const Substeps& steps, const Vector& x, int i, int j) {
  if (steps.program->channels == steps.dimension)  // The table's square σ are diagonal.
    return std::pow(euler_terms(steps, x, Vector(x.size(), 1))[steps.dimension + i], 2);
  double sum = 0;
  for (int k = 0; k < steps.program->channels; ++k) {
    Vector unit(steps.program->channels);
    unit[k] = 1;
    const Vector terms = euler_terms(steps, x, unit);
    sum += terms[steps.dimension + i] * terms[steps.dimension + j];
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
  Vector increments(steps.program->channels);
  for (int j = 0; j < std::ssize(increments); ++j) {
    const Index draw = (steps.first + substep) / 4 * std::ssize(increments) + j;
    increments[j] =
        std::sqrt(steps.step) * (steps.normals != nullptr
                                     ? steps.normals[j * steps.samples + sample]
                                     : normal(stream_of(steps.draws), sample, draw, substep % 4));
  }
  const Vector outputs =
      steps.program->program.run(uniforms_of(steps.uniforms, sample, substep), x, increments);
  if (!steps.program->is_euler) return {outputs};
  Stepped result{{outputs.begin(), outputs.begin() + steps.dimension},
                 {outputs.begin() + steps.dimension, outputs.end()}};
  for (int i = 0; i < std::ssize(x); ++i)
    result.next[i] = x[i] + result.next[i] * steps.step + result.noise[i];
  return result;
}

/// What Formulas::coefficients should give: μ, div a, c, and a or the roots of its diagonal.
Vector differenced_terms(const SimulatePaths& op, const Vector& x) {
  const int d = op.steps.dimension;
  // The step itself may be the noise alone, and so cannot give the drift.
  const auto drift = [&](const Vector& y) { return op.coefficients->run({}, y); };
  Vector terms = drift(x);
  terms.resize(d);
  terms.resize(2 * d + 1);
  const int potential = 2 * d;
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j < d; ++j) {
      if (j != i && !op.terms.coupled) continue;
      const auto a = [&](const Vector& y) { return diffusivity(op.steps, y, i, j); };
      terms[d + i] += along(j, x, a);
      terms[potential] += along_both(i, j, x, a) / 2;
      terms.push_back(op.terms.coupled ? a(x) : std::sqrt(a(x)));
    }
    terms[potential] -= along(i, x, [&](const Vector& y) { return drift(y)[i]; });
  }
  return terms;
}

void write_terms(const SimulatePaths& op, const Vector& x, const Vector& noise, Index sample,
                 int substep) {
  const Index samples = op.steps.samples;
  const Index d = op.steps.dimension;
  // Uniforms that are arbitrary numbers belong to no model that could be differenced.
  const Vector terms = op.steps.uniforms.count > 0 || op.term_uniforms.count > 0
                           ? op.coefficients->run(uniforms_of(op.term_uniforms, sample, substep), x)
                           : differenced_terms(op, x);
  Vector slope(d);
  for (Index i = 0; i < d; ++i) {
    // The term of −τ f, or on signal paths of Itô's formula backwards, that is linear in w.
    slope[i] = op.kind == PathKind::kSignal ? op.steps.step * terms[d + i]
                                            : -op.steps.step * (terms[d + i] - 2 * terms[i]);
    if (op.kind != PathKind::kSplitting) slope[i] += noise[i];
  }
  const Vector diffusion(terms.begin() + 2 * d + 1, terms.end());
  set_column(op.terms.slope + substep * d * samples, samples, sample, slope);
  set_column(op.terms.diffusion + substep * std::ssize(diffusion) * samples, samples, sample,
             diffusion);
  op.terms.potential[substep * samples + sample] = static_cast<float>(terms[2 * d]);
}

}  // namespace

void execute(const Propagate& op) {
  const Substeps& steps = op.steps;
  for (Index s = 0; s < steps.samples; ++s) {
    const int d = steps.dimension;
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
  const Index d = steps.dimension;
  for (Index s = 0; s < steps.samples; ++s) {
    Vector x = column(op.points, d, steps.samples, s);
    for (int n = 0; n < steps.substeps; ++n) {
      const auto [next, noise] = step_once(steps, x, s, n);
      write_terms(op, op.kind == PathKind::kAuxiliary ? x : next, noise, s, n);
      set_column(op.points + (n + 1) * d * steps.samples, steps.samples, s, next);
      x = next;
    }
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
    const Vector outputs = op.program->run(uniforms, x, more);
    Vector values = outputs;
    values.resize(op.value_rows);
    values = shifted(values, op.origins, op.dimension + op.given_rows, -1);
    for (int j = 0; op.accumulate && j < op.value_rows; ++j)
      values[j] += op.values[j * samples + s];
    if (op.offsets != nullptr) values[0] += op.offsets[group];
    set_column(op.values, samples, s, values);
    if (op.gradient == nullptr) continue;
    Vector gradient = column(op.gradient, op.dimension, samples, s);
    for (int i = 0; i < op.dimension; ++i) {
      // Without a value there is nothing to difference. The tests of gradients cover that case.
      gradient[i] += op.value_rows == 0 ? outputs[i] : along(i, x, [&](const Vector& y) {
        return op.program->run(uniforms, y, more).front();
      });
    }
    set_column(op.gradient, samples, s, gradient);
  }
}

}  // namespace ddf::reference
