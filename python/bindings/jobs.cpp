// The jobs on a user's sequences.
#include "core/base/layout.hpp"
#include "core/base/memory.hpp"
#include "python/bindings/arrays.hpp"
#include "python/bindings/watch.hpp"

namespace ddf::python {
namespace {

/// Filters, smooths or forecasts, as `stage` says. `count` is the number of draws or of steps. It
/// returns the arrays of the states, and for a forecast also "rows" and "observations".
nb::dict estimate(const Estimator& estimator, const Sequences& data, const Device& device,
                  nb::handle progress, const std::string& stage, const std::vector<double>& levels,
                  const std::filesystem::path& page, int count) {
  const DataJob job{.levels = levels,
                    .smooth = stage == "smoothing",
                    .steps = stage == "forecasting" ? count : 0,
                    .page = page};
  Findings found = Watch(progress, stage, data.rows()).run([&](const Listeners& listeners) {
    Findings own = run_on_data(device, estimator, data.all, job, listeners);
    if (!job.smooth || count == 0) return own;
    // Draws would keep a particle smoother from its fixed lag, so they have a pass of their own.
    const DataJob draws{.smooth = true, .draws = count, .warnings = own.warnings};
    own.smoothed.draws = run_on_data(device, estimator, data.all, draws, listeners).smoothed.draws;
    return own;
  });
  auto& states = job.smooth ? found.smoothed.estimates : found.examination.estimates;
  if (job.steps > 0) states.clear();
  std::vector<Sequence> rows;
  std::vector<std::vector<Estimate>> observations;
  for (Forecast& own : found.forecasts) {
    rows.push_back(std::move(own.rows));
    states.push_back(std::move(own.states));
    observations.emplace_back(std::move(own.observations)).resize(count);
  }
  nb::dict result = arrays_of(states, estimator.problem().states(), levels.size());
  if (job.steps > 0) {
    result["rows"] = rows_of(rows);
    result["observations"] = arrays_of(observations, estimator.problem().observed(), levels.size());
  } else if (count > 0) {
    nb::list draws;
    for (std::vector<double>& own : found.smoothed.draws) draws.append(array_of(std::move(own)));
    result["draws"] = draws;
  }
  return result;
}

/// Each of the states [count][d] at every row of every sequence.
Points at_every_row(const Sequences& data, const std::vector<double>& states, std::size_t d) {
  const std::size_t count = states.size() / d;
  if (count == 0 || states.size() % d != 0) throw InputError("there are no whole points");
  check_memory(static_cast<double>(data.rows() * (states.size() + 6 * count) * sizeof(double)),
               "the density", "the points");
  Points points;
  for (std::size_t s = 0; s < data.all.size(); ++s) {
    for (std::size_t row = 0; row < data.all[s].times.size(); ++row) {
      points.where.insert(points.where.end(), count, {s, row});
      append(points.states, states);
    }
  }
  return points;
}

/// The log-densities at the points of a table, or if its path is empty, at `states` for every row.
auto density(const Estimator& estimator, const Sequences& data, const Device& device,
             nb::handle progress, const std::filesystem::path& table,
             const std::vector<double>& states) {
  const Problem& problem = estimator.problem();
  return array_of(Watch(progress, "filtering", data.rows()).run([&](const Listeners& listeners) {
    const Points points = table.empty() ? at_every_row(data, states, problem.states())
                                        : read_points(table, problem, data.all, listeners.warn);
    return density_at_points(device, estimator, data.all, points, listeners);
  }));
}

}  // namespace

void bind_jobs(nb::module_& module) {
  module.def("estimate", estimate);
  module.def("density", density);
}

}  // namespace ddf::python
