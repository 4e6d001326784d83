// A model of your own in C++: classical filters and a trained one follow the same simulated data.
#include <cmath>
#include <cstdio>
#include <ddf/ddf.hpp>

/// Van der Pol's oscillator, whose position is observed.
struct Oscillator {
  int states = 2;
  double damping = 1.5;

  template <class T>
  std::vector<T> drift(const std::vector<T>& x) const {
    return {x[1], damping * (1 - x[0] * x[0]) * x[1] - x[0]};
  }
  template <class T>
  std::vector<T> diffusion(const std::vector<T>& x) const {
    return {0.2, 0.5 * sqrt(1 + x[0] * x[0])};
  }
  template <class T>
  std::vector<T> observe(const std::vector<T>& x) const {
    return {x[0]};
  }
};

namespace {

double mean_error(ddf::Filter filter, const std::vector<ddf::Sequence>& data) {
  double sum = 0;
  int count = 0;
  for (const ddf::Sequence& sequence : data) {
    for (std::size_t k = 0; k < sequence.times.size(); ++k, ++count) {
      const ddf::Estimate estimate = filter.update(sequence.times[k], sequence.observations[k]);
      const std::vector<double>& truth = sequence.states[k];
      sum += std::hypot(estimate.mean[0] - truth[0], estimate.mean[1] - truth[1]);
    }
    filter.restart();
  }
  return sum / count;
}

}  // namespace

int main() try {
  const auto problem = ddf::Problem::trace(Oscillator{}, R"(
    prior = {mean = [1.0, 0.0], variance = 0.5}
    observation.variance = 0.1
    time = {step = 0.2, count = 4}
  )");
  const std::vector<ddf::Sequence> data = ddf::simulate(problem, 50);

  std::puts("Mean distance from the true state");
  for (const char* method : {"prior", "ekf", "enkf", "pf"}) {
    std::printf("%-9s %.3f\n", method, mean_error(ddf::Filter(problem, method), data));
  }
  ddf::train(problem, "logbsdef:steps=200", "oscillator.safetensors");
  std::printf("logbsdef  %.3f\n", mean_error(ddf::Filter::load("oscillator.safetensors"), data));
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
