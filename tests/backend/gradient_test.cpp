// Each gradient, from the CPU and from the reference, against central differences of the
// reference's unrounded values. Both back ends work in host memory.
#include <doctest/doctest.h>

#include <cmath>
#include <numeric>

#include "backend/buffer.hpp"
#include "backend/check/inputs.hpp"
#include "backend/check/sample_formulas.hpp"
#include "cpu/cpu_backend.hpp"
#include "tests/reference/reference.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf {
namespace {

using Floats = std::vector<float>;

template <class Test>
void on_both_backends(const Test& test) {
  ReferenceBackend reference;
  test(reference);
  test(*cpu::make_backend(2));
}

const float* in_place(const char* /*name*/, const Floats& values) {
  return values.empty() ? nullptr : values.data();
}

/// Moves each entry of `values`, which `function` reads, to either side and back.
template <class Function>
void check_gradient(const Floats& gradient, float* values, const Function& function) {
  constexpr float kStep = 5e-4F;  // too short to reach a ReLU's kink
  double peak = 0;
  for (const float entry : gradient) peak = std::max<double>(peak, std::abs(entry));
  REQUIRE(peak > 1e-3);
  for (std::size_t i = 0; i < gradient.size(); ++i) {
    const float middle = values[i];
    const double high = values[i] = middle + kStep;
    const double above = function();
    const double low = values[i] = middle - kStep;
    const double below = function();
    values[i] = middle;
    CAPTURE(i);
    REQUIRE(std::abs(gradient[i] - (above - below) / (high - low)) <= 1e-5 * peak);
  }
}

double weighted_output(const MlpBatch& mlp, const Floats& weights) {
  const Index samples = mlp.batch.samples();
  double sum = 0;
  for (Index n = 0; n < mlp.networks; ++n) {
    for (Index s = 0; s < samples; ++s) {
      const reference::Vector output = reference::network_output(mlp, n, s);
      for (Index o = 0; o < mlp.shape.outputs; ++o) {
        sum += output[o] * weights[(n * mlp.shape.outputs + o) * samples + s];
      }
    }
  }
  return sum;
}

void check_network(Backend& backend, const check::NetworkSizes& sizes) {
  check::Random random;
  check::NetworkInputs inputs(sizes, random);
  Buffer<float> parameters(backend, inputs.parameters);  // for the alignment
  MlpBatch mlp = inputs.placed(in_place);
  mlp.parameters = parameters.data();
  const Floats outer = random.uniform(sizes.batch.samples() * sizes.networks * sizes.shape.outputs);
  Buffer<float> activations(backend, mlp.activation_count());
  Buffer<float> by_parameters(backend, parameters.size());
  Floats output(outer.size());
  Floats by_points(inputs.points.size());
  backend.run(MlpForward{mlp, output.data(), activations.data()});
  backend.run(MlpBackward{mlp, activations.data(), outer.data(), by_parameters.data()});
  backend.run(MlpInputGradient{mlp, activations.data(), outer.data(), by_points.data()});
  const auto value = [&] { return weighted_output(mlp, outer); };
  check_gradient(by_parameters.download(), parameters.data(), value);
  check_gradient(by_points, inputs.points.data(), value);
}

TEST_CASE("a network's gradients in its parameters and its points") {
  on_both_backends([](Backend& backend) {
    check_network(backend, {{2, 3, 9, 3, 2}, 2, {3, 2}, 2});
    check_network(backend, {{1, 0, 17, 1, 1}, 1, {1, 5}, 0});
  });
}

struct Losses {
  static constexpr Batch kBatch{3, 4};
  static constexpr int kStates = 2;
  static constexpr int kSubsteps = 3;
  static constexpr Index kSamples = kBatch.groups * kBatch.group_size;
  static constexpr Index kTerms = kSamples * kStates * kSubsteps;

  check::Random random;
  Floats slope = random.uniform(kTerms, -0.5F, 0.5F);
  Floats diffusion = random.uniform(kTerms, 0.5F, 2);
  Floats potential = random.uniform(kSamples * kSubsteps, -3, 3);
  Floats fitted = random.uniform(kSamples);
  Floats target = random.uniform(kSamples);
  Floats controls = random.uniform(kTerms);
  Floats control_scale = random.uniform(kTerms / kSamples, 0.5F, 2);
  Floats by_fitted = Floats(kSamples);
  Floats by_controls = Floats(kTerms);
  Floats squares = Floats(kSamples);

  Regression regression(Scale scale, bool centred) {
    return {scale,
            kBatch,
            kStates,
            0.1F,
            {slope.data(), diffusion.data(), potential.data()},
            fitted.data(),
            target.data(),
            centred,
            by_fitted.data(),
            squares.data()};
  }

  template <class Op>
  void check_fitted(Backend& backend, const Op& op) {
    backend.run(op);
    CHECK(std::accumulate(squares.begin(), squares.end(), 0.0) / kSamples ==
          doctest::Approx(reference::loss(op)).epsilon(1e-6));
    check_gradient(by_fitted, fitted.data(), [&] { return reference::loss(op); });
  }
};

template <class Test>
void for_each_loss(const Test& test) {
  for (const Scale scale : {Scale::kLog, Scale::kDensity}) {
    for (const bool centred : {false, true}) {
      CAPTURE(scale);
      CAPTURE(centred);
      on_both_backends([&](Backend& backend) {
        Losses data;
        test(backend, data, data.regression(scale, centred));
      });
    }
  }
}

TEST_CASE("the BSDE loss's gradients in the fitted energies and the controls") {
  for (const PathKind kind : {PathKind::kAuxiliary, PathKind::kSignal}) {
    CAPTURE(kind);
    for_each_loss([&](Backend& backend, Losses& data, const Regression& fit) {
      const BsdeResidual op{fit,
                            kind,
                            Losses::kSubsteps,
                            data.controls.data(),
                            data.control_scale.data(),
                            data.by_controls.data()};
      data.check_fitted(backend, op);
      check_gradient(data.by_controls, data.controls.data(), [&] { return reference::loss(op); });
    });
  }
}

TEST_CASE("the splitting loss's gradient in the fitted energies") {
  for_each_loss([](Backend& backend, Losses& data, const Regression& fit) {
    data.check_fitted(backend, SplittingResidual{fit, data.controls.data()});
  });
}

void check_gaussians(Backend& backend, const check::GaussianSizes& sizes) {
  check::Random random;
  const check::GaussianInputs inputs(sizes, random);
  Floats points = random.uniform(sizes.dimension * sizes.batch.samples(), -2, 2);
  Floats energies(sizes.batch.samples());
  Floats gradient(points.size());
  const GaussianEnergy op{.gaussians = inputs.placed(in_place),
                          .batch = sizes.batch,
                          .points = points.data(),
                          .energies = energies.data(),
                          .factor = -3,  // which is no part of the gradient
                          .gradient = gradient.data()};
  backend.run(op);
  check_gradient(gradient, points.data(), [&] {
    double sum = 0;
    for (Index s = 0; s < sizes.batch.samples(); ++s) sum += reference::gaussian_energy(op, s);
    return sum;
  });
}

TEST_CASE("a Gaussian energy's gradient in the points") {
  on_both_backends([](Backend& backend) {
    check_gaussians(backend, {1, 3, true, false, false, {1, 7}});
    check_gaussians(backend, {4, 3, false, false, true, {2, 5}});
    check_gaussians(backend, {3, 2, false, true, false, {2, 5}});
  });
}

void check_observation(Backend& backend, const Formulas& model) {
  constexpr Index kSamples = 5;
  check::Random random;
  Floats states = random.uniform(model.states * kSamples, -2, 2);
  const Floats outer = random.uniform(model.observed * kSamples);
  Floats gradient(states.size());
  backend.run(observe_backward(model, kSamples, states.data(), outer.data(), gradient.data()));
  check_gradient(gradient, states.data(), [&] {
    double sum = 0;
    for (Index s = 0; s < kSamples; ++s) {
      const reference::Vector observed =
          model.observe.run({}, reference::column(states.data(), model.states, kSamples, s));
      for (Index j = 0; j < std::ssize(observed); ++j) sum += observed[j] * outer[j * kSamples + s];
    }
    return sum;
  });
}

TEST_CASE("the chain rule through each model's observation function") {
  const check::SampleModels& models = check::sample_models();
  on_both_backends([&](Backend& backend) {
    for (const auto& model : {models.coupled, models.every_function, models.ring})
      check_observation(backend, *model);
  });
}

}  // namespace
}  // namespace ddf
