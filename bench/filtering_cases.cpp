#include <fmt/core.h>

#include <cstdio>

#include "baselines/ensemble/kernel_density.hpp"
#include "bench/cases.hpp"
#include "bench/our_step.hpp"
#include "core/base/normal.hpp"
#include "host/execution/follow.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/sequences.hpp"
#include "host/simulation/simulator.hpp"
#include "host/training/model_file.hpp"

namespace ddf::bench {
namespace {

constexpr Index kParticles = 100'000;
constexpr Index kDensityPoints = 1000;

class OurFilter {
 public:
  OurFilter(Backend& backend, const TrainedModel& model, Index count)
      : estimator_("", model),
        filter_(estimator_.make_filter(backend)),
        sequences_(
            simulate(backend, estimator_.problem(), {.stepping = {.substeps = 64}}, {0, count})) {}

  const std::vector<Sequence>& sequences() const { return sequences_; }

  /// The last sequence's estimate at the last time.
  Estimate run() {
    Estimate last;
    follow(*filter_, estimator_.problem(), sequences_, 0,
           [&](const Analysis& analysis) { last = analysis.estimates.back(); });
    return last;
  }

 private:
  Estimator estimator_;
  std::unique_ptr<Filter> filter_;
  std::vector<Sequence> sequences_;
};

/// Without a tolerance the answers are not compared.
void compare_filters(Session& session, const std::string& name, const TrainedModel& model,
                     Index count, const peer::SequenceFilter& other,
                     std::optional<double> tolerance) {
  const std::unique_ptr<Backend> backend = session.device().make_backend(session.device().threads);
  OurFilter ours(*backend, model, count);
  Estimate theirs;
  const Trial trial = session.theirs([&] {
    for (const Sequence& sequence : ours.sequences()) theirs = other(sequence);
  });
  if (tolerance) {
    const Estimate own = ours.run();
    require_agreement(name + ": the mean", own.mean, theirs.mean, *tolerance);
    require_agreement(name + ": the deviation", own.sd, theirs.sd, 10 * *tolerance);
  }
  session.compare(name, filtering(model, count), {{"libtorch-batched", trial}});
}

void run_deep_filter(Session& session, const std::string& name, const Config& config, Index count) {
  if (!session.wants(name)) return;
  const TrainedModel model = random_model(*session.device().make_backend(1), config);
  const peer::SequenceFilter other =
      peer::make_deep_filter(model, to_tensors(model, FileKind::kModel), session.place());
  // Two importance samples of an untrained network have nothing in common.
  const bool same_points = config.settings.normalizer.method == NormalizerMethod::kQuadrature;
  compare_filters(session, name, model, count, other,
                  same_points ? std::optional(1e-4) : std::nullopt);
}

void run_ensemble(Session& session, const std::string& method) {
  constexpr double kSamplingError = 0.02;
  if (!session.wants(method)) return;
  const std::string size = std::to_string(kParticles);
  const Config config =
      configured("lorenz96-20", Budget::kQuick,
                 {"method=" + method, "time.count=2", "pf.threshold=1", "time.substeps=64",
                  "pf.particles=" + size, "enkf.members=" + size});
  compare_filters(session, method, {config}, 1, peer::make_ensemble_filter(config, session.place()),
                  kSamplingError);
}

template <class T>
std::vector<T> standard_normals(Index count, std::uint32_t series) {
  std::vector<T> values(count);
  for (Index i = 0; i < count; ++i) values[i] = normal_at({.series = series}, i, 0);
  return values;
}

Workload kernel_density(int d) {
  return [d](Backend& backend) {
    const auto states =
        std::make_shared<Buffer<float>>(backend, standard_normals<float>(kParticles * d, 0));
    const auto whitened = std::make_shared<Buffer<float>>(backend, states->size());
    return [=, &backend, points = standard_normals<double>(kDensityPoints * d, 1)] {
      KernelDensity(backend, {kParticles, {d, states->data()}}, whitened->data())
          .log_density(points);
    };
  };
}

double seconds_in_scipy(const std::string& python, int d) {
  const std::string command = fmt::format("'{}' '{}/bench/kde.py' {} {} {}", python, DDF_SOURCE,
                                          kParticles, kDensityPoints, d);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> output(popen(command.c_str(), "r"), pclose);
  double seconds = 0;
  if (!output || std::fscanf(output.get(), "%lf", &seconds) != 1)
    throw Error("this gave no time: " + command);
  return seconds;
}

}  // namespace

Workload filtering(const TrainedModel& model, Index count) {
  return [model, count](Backend& backend) {
    return [filter = std::make_shared<OurFilter>(backend, model, count)] { filter->run(); };
  };
}

Config with_euler_steps(const std::string& preset, std::vector<std::string> assignments) {
  assignments.insert(assignments.end(), {"time.scheme=euler", "time.substeps=64"});
  return configured(preset, Budget::kQuick, assignments);
}

Workload paths(const Config& config, Index count) {
  return [config, count](Backend& backend) {
    const auto simulator = std::make_shared<Simulator>(
        backend, config.problem, config.problem.prior, count, config.settings.integration.stepping);
    simulator->restart(
        {{.purpose = Purpose::kPoolNoise}, Purpose::kPoolPrior, Purpose::kPoolObservation});
    return [simulator] { simulator->advance(); };
  };
}

void run_filtering_cases(Session& session) {
  run_deep_filter(
      session, "filter-d1",
      configured("bistable", Budget::kPaper, {"normalizer = {samples=1e4, lower=-6, upper=6}"}), 8);
  run_deep_filter(session, "filter-d100", configured("lorenz96-100", Budget::kPaper, {}), 1);
  if (session.wants("paths")) {
    const Config config = with_euler_steps("lorenz96-20");
    const Trial other = session.theirs(peer::make_paths(config, kParticles, session.place()));
    session.compare("paths", paths(config, kParticles), {{"libtorch-batched", other}});
  }
  run_ensemble(session, "pf");
  run_ensemble(session, "enkf");
  for (const int d : {1, 100}) {
    const std::string name = fmt::format("kde-d{}", d);
    const Trial other = [&] { return seconds_in_scipy(session.options().python, d); };
    // SciPy's sums have one thread, so ours have too.
    if (session.wants(name)) session.compare(name, kernel_density(d), {{"scipy", other}}, 1);
  }
}

}  // namespace ddf::bench
