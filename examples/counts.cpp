// A likelihood that is not Gaussian: events are counted at a rate whose logarithm is hidden.
#include <cstdio>
#include <ddf/ddf.hpp>

struct Counts {
  int states = 1;
  double usual_rate = 5;

  template <class T>
  std::vector<T> drift(const std::vector<T>& x) const {
    return {-x[0]};
  }
  template <class T>
  std::vector<T> diffusion(const std::vector<T>& /*x*/) const {
    return {1};
  }
  template <class T>
  std::vector<T> log_likelihood(const std::vector<T>& x, const std::vector<T>& y) const {
    const T rate = usual_rate * exp(x[0]);
    return {y[0] * log(rate) - rate - lgamma(y[0] + 1)};
  }
  template <class T>
  std::vector<T> draw(const std::vector<T>& x) const {
    return {T::poisson(usual_rate * exp(x[0]))};
  }
};

int main() try {
  const auto problem = ddf::Problem::trace(Counts{}, R"(
    prior = {mean = 0.0, variance = 0.5}
    time.count = 5
  )");
  ddf::train(problem, "logbsdef:steps=400", "counts.safetensors");
  ddf::Filter deep = ddf::Filter::load("counts.safetensors");
  ddf::Filter exact(problem, "grid");

  const ddf::Sequence data = ddf::simulate(problem, 1).front();
  std::puts("  t  count   truth    grid  logbsdef");
  for (std::size_t k = 0; k < data.times.size(); ++k) {
    const double time = data.times[k];
    const std::vector<double>& count = data.observations[k];
    std::printf("%.1f %6.0f %7.3f %7.3f %9.3f\n", time, count[0], data.states[k][0],
                exact.update(time, count).mean[0], deep.update(time, count).mean[0]);
  }

  try {
    const ddf::Filter kalman(problem, "ekf");
  } catch (const ddf::InputError& refusal) {
    std::printf("As expected: %s\n", refusal.what());
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
