// The models that the back ends are compiled for. Each gives component i of the drift μ, entry
// (i, i) of the diagonal diffusion σ and component j of the observation function h.
#pragma once

#include <cmath>
#include <variant>
#include <vector>

#include "models/state.hpp"

namespace ddf {

struct OrnsteinUhlenbeck {
  int dimension = 1;

  DDF_HD int states() const { return dimension; }
  DDF_HD int observed() const { return dimension; }
  template <class State>
  DDF_HD ScalarOf<State> drift(const State& x, int i) const {
    return -x[i];
  }
  template <class State>
  DDF_HD ScalarOf<State> diffusion(const State& /*x*/, int /*i*/) const {
    return 1;
  }
  template <class State>
  DDF_HD ScalarOf<State> observe(const State& x, int j) const {
    return x[j];
  }
};

/// A double well with minima at ±√5.
struct Bistable {
  DDF_HD static int states() { return 1; }
  DDF_HD static int observed() { return 1; }
  template <class State>
  DDF_HD ScalarOf<State> drift(const State& x, int /*i*/) const {
    return 0.4F * x[0] * (5.F - x[0] * x[0]);
  }
  template <class State>
  DDF_HD ScalarOf<State> diffusion(const State& /*x*/, int /*i*/) const {
    return 1;
  }
  template <class State>
  DDF_HD ScalarOf<State> observe(const State& x, int /*j*/) const {
    return x[0];
  }
};

/// The chemical Langevin equation of Schlögl's reactions. Its four noise channels are merged into
/// one of the same law.
struct Schlogl {
  DDF_HD static int states() { return 1; }
  DDF_HD static int observed() { return 1; }
  template <class State>
  DDF_HD ScalarOf<State> drift(const State& x, int /*i*/) const {
    return births(x[0]) - deaths(x[0]);
  }
  template <class State>
  DDF_HD ScalarOf<State> diffusion(const State& x, int /*i*/) const {
    using std::sqrt;
    return sqrt(births(count(x[0])) + deaths(count(x[0])));
  }
  template <class State>
  DDF_HD ScalarOf<State> observe(const State& x, int /*j*/) const {
    using std::log;
    return log(1.F + count(x[0]));
  }

 private:
  /// Gaussian proposals and quadrature reach below zero, where no molecule count lies.
  template <class T>
  DDF_HD static T count(T x) {
    return x < T(0) ? T(0) : x;
  }
  template <class T>
  DDF_HD static T births(T x) {
    return 0.015F * x * (x - 1.F) + 200.F;
  }
  template <class T>
  DDF_HD static T deaths(T x) {
    return (1e-4F / 6) * x * (x - 1.F) * (x - 2.F) + 3.5F * x;
  }
};

/// A chain of masses between two walls: all positions, then all velocities. Positions are observed.
struct SpringMass {
  static constexpr int kMaxMasses = 64;

  int masses = 1;
  // Each divided by the mass that it acts on.
  float left_spring[kMaxMasses] = {};
  float right_spring[kMaxMasses] = {};
  float damping[kMaxMasses] = {};

  DDF_HD int states() const { return 2 * masses; }
  DDF_HD int observed() const { return masses; }
  template <class State>
  DDF_HD ScalarOf<State> drift(const State& x, int i) const {
    if (i < masses) return x[masses + i];
    const int mass = i - masses;
    const ScalarOf<State> wall = 0;
    const ScalarOf<State> left = mass > 0 ? x[mass - 1] : wall;
    const ScalarOf<State> right = mass + 1 < masses ? x[mass + 1] : wall;
    return left_spring[mass] * (left - x[mass]) + right_spring[mass] * (right - x[mass]) -
           damping[mass] * x[i];
  }
  template <class State>
  DDF_HD ScalarOf<State> diffusion(const State& /*x*/, int /*i*/) const {
    return 1;
  }
  template <class State>
  DDF_HD ScalarOf<State> observe(const State& x, int j) const {
    return x[j];
  }
};

/// A ring of at least four sites, of which every `every`-th is observed.
struct Lorenz96 {
  int dimension = 4;
  int every = 1;
  float forcing = 8;
  float noise = 1;

  DDF_HD int states() const { return dimension; }
  DDF_HD int observed() const { return dimension / every; }
  DDF_HD int observed_site(int j) const { return (j + 1) * every - 1; }
  template <class State>
  DDF_HD ScalarOf<State> drift(const State& x, int i) const {
    const int next = i + 1 < dimension ? i + 1 : 0;
    const int previous = i > 0 ? i - 1 : dimension - 1;
    const int before_previous = previous > 0 ? previous - 1 : dimension - 1;
    return (x[next] - x[before_previous]) * x[previous] - x[i] + forcing;
  }
  template <class State>
  DDF_HD ScalarOf<State> diffusion(const State& /*x*/, int /*i*/) const {
    return noise;
  }
  template <class State>
  DDF_HD ScalarOf<State> observe(const State& x, int j) const {
    return x[observed_site(j)];
  }
};

struct Formulas;

/// A user's model, which the back ends run as programs. An operation is plain data, so this only
/// points at the formulas, and a Problem keeps them alive.
struct Interpreted {
  const Formulas* formulas = nullptr;
  int dimension = 1;
  int sensors = 1;

  int states() const { return dimension; }
  int observed() const { return sensors; }
};

/// The closed list. A struct added here, and spelled in models/spelling.cpp, reaches every method
/// on every back end.
using Dynamics =
    std::variant<OrnsteinUhlenbeck, Bistable, Schlogl, SpringMass, Lorenz96, Interpreted>;

/// Null for a compiled model.
inline const Formulas* formulas_of(const Dynamics& dynamics) {
  const auto* model = std::get_if<Interpreted>(&dynamics);
  return model == nullptr ? nullptr : model->formulas;
}

/// Calls visit(model), unless the model is interpreted.
template <class Visit>
void visit_compiled(const Dynamics& dynamics, const Visit& visit) {
  std::visit(
      [&]<class Model>([[maybe_unused]] const Model& model) {
        if constexpr (!std::is_same_v<Model, Interpreted>) visit(model);
      },
      dynamics);
}

inline int state_count(const Dynamics& dynamics) {
  return std::visit([](const auto& model) { return model.states(); }, dynamics);
}

inline int observed_count(const Dynamics& dynamics) {
  return std::visit([](const auto& model) { return model.observed(); }, dynamics);
}

}  // namespace ddf
