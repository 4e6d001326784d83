// Whole filtering jobs against the packages that people use for them.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "bench/accuracy.hpp"
#include "bench/cases.hpp"
#include "bench/contest.hpp"
#include "core/base/normal.hpp"
#include "core/base/statistics.hpp"
#include "host/jobs/filter.hpp"
#include "host/simulation/sequences.hpp"

namespace ddf::bench {
namespace {

constexpr std::size_t kPfSequences = 20;
constexpr int kPfParticles = 10'000;

void ignore_warning(const std::string& /*text*/) {}

Config with_method(const std::string& problem, const std::string& variant) {
  return load_config(problem, parse_variant(variant));
}

/// A method with the data that it is to filter.
struct Task {
  Estimator estimator;
  std::vector<Sequence> data;

  auto operator()(const Device& device) const {
    return filter_sequences(device, estimator, data, {.warn = ignore_warning});
  }
};

/// Simulates the data, and sends the observations to the peer.
Task shared_task(const Contest& contest, const Config& config, Index sequences, Stepping truth) {
  Task task{{"", config},
            simulate(*contest.device().make_backend(1), config.problem, {.stepping = truth},
                     {0, sequences})};
  contest.exchange().send("observations", joined(task.data, &Sequence::observations));
  return task;
}

Task start_jax(Contest& contest, const std::string& preset, const std::string& steps = "") {
  Task task = shared_task(
      contest, with_method(preset, fmt::format("pf:particles={}{}", kPfParticles, steps)),
      kPfSequences, {.substeps = 1024});
  contest.start_peer(
      {"jax_particles.py", preset, std::to_string(kPfSequences), std::to_string(kPfParticles)});
  return task;
}

Errors errors_by_sequence(const std::vector<double>& ours, const std::vector<double>& theirs,
                          const std::vector<double>& right) {
  return {errors_by_part(ours, right, kPfSequences), errors_by_part(theirs, right, kPfSequences)};
}

void race_on_bistable(Contest& contest) {
  const Task task = start_jax(contest, "bistable");
  const Task grid{{"", with_method("bistable", "grid")}, task.data};
  const Answers exact = answers_of(grid(contest.device()));
  const Answers ours = answers_of(task(contest.device()));
  const Answers theirs = answers_of(contest.exchange());
  // About twice the sampling errors of so many particles.
  require_accuracy(contest.name() + ", error of the means against grid",
                   errors_by_sequence(ours.mean, theirs.mean, exact.mean), 0.015);
  require_accuracy(contest.name() + ", of the deviations",
                   errors_by_sequence(ours.sd, theirs.sd, exact.sd), 0.01);
  require_accuracy(contest.name() + ", of the log-evidence",
                   errors_by_sequence(ours.evidence, theirs.evidence, exact.evidence), 0.04);
  contest.time(std::cref(task), "jax");
}

/// The RMSE of a forecast that sees no data.
double blind_error(const Contest& contest, const Task& task) {
  Task blind{{"", with_method("lorenz96-20", "pf:particles=1e3")}, task.data};
  for (Sequence& sequence : blind.data) std::ranges::fill(sequence.observations, NAN);
  return mean_of(errors_by_part(answers_of(blind(contest.device())).mean,
                                joined(task.data, &Sequence::states), kPfSequences));
}

/// The first values of each sequence, `count` in all.
std::vector<double> beginnings(const std::vector<double>& values, std::size_t count) {
  const std::size_t each = count / kPfSequences;
  std::vector<double> first(count);
  for (std::size_t i = 0; i < count; ++i)
    first[i] = values.at(i / each * (values.size() / kPfSequences) + i % each);
  return first;
}

/// Of the first rows, from ten times the particles and finer steps than either side's.
Answers early_reference(const Contest& contest, const Task& task) {
  constexpr std::size_t kRows = 2;
  Task fine{{"", with_method("lorenz96-20", "pf:particles=1e5,seed=1,time.scheme=rk4,substeps=8")},
            task.data};
  for (Sequence& sequence : fine.data) {
    sequence.times.resize(kRows);
    sequence.observations.resize(kRows * fine.estimator.problem().observed());
  }
  return answers_of(fine(contest.device()));
}

/// So few particles collapse in the later rows, where only a gross fault would show. The sharp
/// checks are of the first rows.
void race_on_lorenz96(const std::string& steps, Contest& contest) {
  const Task task = start_jax(contest, "lorenz96-20", steps);
  const Answers ours = answers_of(task(contest.device()));
  const Answers theirs = answers_of(contest.exchange());
  require_accuracy(contest.name() + ", RMSE against the true states",
                   errors_by_sequence(ours.mean, theirs.mean, joined(task.data, &Sequence::states)),
                   blind_error(contest, task));
  const Answers fine = early_reference(contest, task);
  const auto early_errors = [&](std::vector<double> Answers::* field) {
    const std::size_t count = (fine.*field).size();
    return errors_by_sequence(beginnings(ours.*field, count), beginnings(theirs.*field, count),
                              fine.*field);
  };
  // Sampling errors are near 0.18 and 0.14, and four Euler steps give 0.3.
  require_accuracy(contest.name() + ", error of the first means against a finer filter",
                   early_errors(&Answers::mean), 0.27);
  require_accuracy(contest.name() + ", of the first log-evidence", early_errors(&Answers::evidence),
                   0.27);
  contest.time(std::cref(task), "jax");
}

void race_on_dacca(Contest& contest) {
  // R's pomp gives this, with a deviation of 0.66 at half as many particles.
  constexpr double kPublished = -3748.5;
  constexpr double kDeviation = 0.47;
  contest.start_peer({"pypomp_dacca.py", std::to_string(kPfParticles)});
  const std::filesystem::path& folder = contest.exchange().folder();
  std::filesystem::copy(DDF_SOURCE "/examples/dacca.toml", folder);
  // As pypomp does, it resamples at every row.
  const Config config =
      with_method(folder / "dacca.toml", fmt::format("pf:particles={},threshold=1", kPfParticles));
  const Task task{{"", config},
                  read_sequences(folder / "deaths.csv", config.problem, ignore_warning)};
  const std::vector<double> ours = answers_of(task(contest.device())).evidence;
  require_published(contest.name() + ", log-likelihood", ours.back(),
                    contest.exchange().receive("evidence").at(ours.size() - 1), kPublished,
                    kDeviation);
  contest.time(std::cref(task), "pypomp");
}

/// [d][d], and stable.
std::vector<double> dense_drift(std::size_t d) {
  std::vector<double> drift(d * d);
  for (std::size_t i = 0; i < drift.size(); ++i)
    drift[i] = 0.15 * normal_at({}, static_cast<Index>(i), 0) - (i / d == i % d ? 1 : 0);
  return drift;
}

Config linear_problem(const std::vector<double>& drift, std::size_t d, Index rows) {
  std::vector<std::string> formulas(d, "0");
  for (std::size_t i = 0; i < drift.size(); ++i)
    formulas[i / d] += fmt::format(" + ({}) * x[{}]", drift[i], i % d + 1);
  return resolve(parse_toml(fmt::format(R"(method = "kf"
model = {{drift = ["{}"], diffusion = 1}}
prior = {{mean = 0, variance = 1}}
observation.variance = 1
time = {{step = 0.1, count = {}}})",
                                        fmt::join(formulas, R"(", ")"), rows),
                            "the linear problem"));
}

void race_kalman(std::size_t d, Index rows, Contest& contest) {
  const std::vector<double> drift = dense_drift(d);
  const Config config = linear_problem(drift, d, rows);
  const Task task = shared_task(contest, config, 1, {.substeps = 1});
  contest.exchange().send("drift", drift);
  contest.start_peer(
      {"statsmodels_kalman.py", std::to_string(d), fmt::to_string(config.problem.time.step)});
  const Answers ours = answers_of(task(contest.device()));
  const Answers theirs = answers_of(contest.exchange());
  const auto difference = [&](const char* what, std::vector<double> Answers::* field) {
    return require_agreement(contest.name() + what, ours.*field, theirs.*field, 1e-8);
  };
  fmt::print("  {}, relative differences: means {:.1e}, deviations {:.1e}, log-evidence {:.1e}\n",
             contest.name(), difference(": the mean", &Answers::mean),
             difference(": the deviation", &Answers::sd),
             difference(": the evidence", &Answers::evidence));
  contest.time(std::cref(task), "statsmodels");
}

/// The time-mean RMSE after the spin-up, in stretches that are long enough to be independent.
std::vector<double> errors_by_stretch(const std::vector<double>& means, const Task& task) {
  constexpr std::size_t kStretch = 100;
  const Sequence& truth = task.data.front();
  const std::vector<double> rows = errors_by_part(means, truth.states, truth.times.size());
  std::vector<double> stretches;
  for (std::size_t first = task.estimator.config().settings.evaluate.spin_up;
       first + kStretch <= rows.size(); first += kStretch)
    stretches.push_back(mean_of(std::span(rows).subspan(first, kStretch)));
  return stretches;
}

void race_letkf(Contest& contest) {
  constexpr double kPublished = 0.22;
  constexpr double kDeviation = 0.006;  // Of a mean over a thousand rows.
  // The half-width is DAPPER's suggestion. Its inflation of 1.04 sometimes loses the state.
  const std::string members = "7";
  const std::string inflation = "1.05";
  const std::string half_width = "7.28";
  const Config config = with_method(
      "lorenz96-sakov",
      fmt::format("letkf:members={},inflation={},localization={}", members, inflation, half_width));
  const Task task = shared_task(contest, config, 1, config.settings.integration.stepping);
  contest.start_peer({"dapper_letkf.py", members, inflation, half_width});
  const Errors errors{errors_by_stretch(answers_of(task(contest.device())).mean, task),
                      errors_by_stretch(contest.exchange().receive("mean"), task)};
  const std::string what = contest.name() + ", RMSE";
  require_published(what, mean_of(errors.ours), mean_of(errors.theirs), kPublished, kDeviation);
  require_accuracy(what, errors, kPublished + 4 * kDeviation);
  contest.time(std::cref(task), "dapper");
}

}  // namespace

void run_package_cases(Session& session) {
  for (const Cores cores : {Cores::kOne, Cores::kAll}) {
    const std::string suffix = cores == Cores::kAll ? "-cores" : "";
    hold_contest(session, "pf-bistable" + suffix, cores, race_on_bistable);
    hold_contest(session, "pf-lorenz96-20" + suffix, cores, std::bind_front(race_on_lorenz96, ""));
    hold_contest(session, "pf-dacca" + suffix, cores, race_on_dacca);
  }
  // The automatic steps are finer than the peer's four.
  hold_contest(session, "pf-lorenz96-20-four", Cores::kOne,
               std::bind_front(race_on_lorenz96, ",time.scheme=srk4,substeps=4"));
  hold_contest(session, "kf-d1", Cores::kOne, std::bind_front(race_kalman, 1, 200'000));
  hold_contest(session, "kf-d10", Cores::kOne, std::bind_front(race_kalman, 10, 50'000));
  hold_contest(session, "letkf", Cores::kOne, race_letkf);
}

}  // namespace ddf::bench
