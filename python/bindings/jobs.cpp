// The jobs on a user's sequences.
#include "core/base/layout.hpp"
#include "core/base/memory.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/jobs/smooth.hpp"
#include "host/report/data_report.hpp"
#include "python/bindings/arrays.hpp"
#include "python/bindings/watch.hpp"

namespace ddf::python {
namespace {

using Levels = std::vector<double>;
using Page = std::optional<std::filesystem::path>;

/// What each of these jobs is given.
struct Call {
  const Estimator& estimator;
  const Sequences& data;
  const Device& device;
  nb::handle progress;

  std::size_t states() const { return estimator.problem().states(); }

  /// The job fills in the findings that the page shows.
  template <class Job>
  auto run(const char* stage, const Levels& levels, const Page& page, const Job& job) const {
    return Watch(progress, stage, data.rows()).run([&](const Listeners& listeners) {
      if (page) check_outputs({*page}, inputs_of(estimator.config(), data.all));
      Findings findings{.levels = levels};
      auto result = job(noting_warnings(listeners, findings), findings);
      if (page) write_data_report(*page, device, estimator, data.all, findings, listeners);
      return result;
    });
  }
};

nb::dict filter(const Estimator& estimator, const Sequences& data, const Device& device,
                nb::handle progress, const Levels& levels, const Page& page) {
  const auto estimates =
      Watch(progress, "filtering", data.rows()).run([&](const Listeners& listeners) {
        if (!page) return filter_sequences(device, estimator, data.all, listeners, levels);
        check_outputs({*page}, inputs_of(estimator.config(), data.all));
        Examination examination = examine_sequences(device, estimator, data.all, listeners, levels);
        write_file(*page, data_report_html({estimator, data.all, examination, {.levels = levels}}));
        return std::move(examination.estimates);
      });
  return arrays_of(estimates, estimator.problem().states(), levels.size());
}

nb::dict smooth(const Estimator& estimator, const Sequences& data, const Device& device,
                nb::handle progress, const Levels& levels, const Page& page, int draws) {
  const Call call{estimator, data, device, progress};
  const auto smoothed =
      call.run("smoothing", levels, page, [&](const Listeners& listeners, Findings& findings) {
        // Draws would keep a particle smoother from its fixed lag, so they have a pass of their
        // own.
        SmoothedSequences result =
            smooth_sequences(device, estimator, data.all, {levels}, listeners);
        if (draws > 0)
          result.draws =
              smooth_sequences(device, estimator, data.all, {{}, draws}, listeners).draws;
        findings.smoothed = result.estimates;
        return result;
      });
  nb::dict result = arrays_of(smoothed.estimates, call.states(), levels.size());
  if (draws > 0) result["draws"] = by_rows(smoothed.draws, draws, call.states());
  return result;
}

/// The rows, the states and the observations.
nb::tuple forecast(const Estimator& estimator, const Sequences& data, const Device& device,
                   nb::handle progress, const Levels& levels, const Page& page, int steps) {
  const Call call{estimator, data, device, progress};
  std::vector<Sequence> rows;
  std::vector<std::vector<Estimate>> states;
  std::vector<std::vector<Estimate>> observations;
  for (Forecast& own :
       call.run("forecasting", levels, page, [&](const Listeners& listeners, Findings& findings) {
         auto result = forecast_sequences(device, estimator, data.all, steps, levels, listeners);
         findings.forecasts = result;
         return result;
       })) {
    own.observations.resize(steps);
    rows.push_back(std::move(own.rows));
    states.push_back(std::move(own.states));
    observations.push_back(std::move(own.observations));
  }
  return nb::make_tuple(rows_of(rows), arrays_of(states, call.states(), levels.size()),
                        arrays_of(observations, estimator.problem().observed(), levels.size()));
}

std::vector<double> log_densities(const Call& call,
                                  const std::function<Points(const Warn&)>& points) {
  return Watch(call.progress, "filtering", call.data.rows()).run([&](const Listeners& listeners) {
    return density_at_points(call.device, call.estimator, call.data.all, points(listeners.warn),
                             listeners);
  });
}

/// At the states [count][d], for every row: [sequences][1][rows][count].
nb::object density_everywhere(const Estimator& estimator, const Sequences& data,
                              const Device& device, nb::handle progress,
                              const std::vector<double>& states) {
  const std::size_t count = states.size() / estimator.problem().states();
  if (count == 0 || states.size() % count != 0) throw InputError("there are no whole points");
  check_memory(static_cast<double>(data.rows() * (states.size() + 6 * count) * sizeof(double)),
               "the density", "the points");
  const auto values = log_densities({estimator, data, device, progress}, [&](const Warn& /*warn*/) {
    Points points;
    for (std::size_t s = 0; s < data.all.size(); ++s) {
      for (std::size_t row = 0; row < data.all[s].times.size(); ++row) {
        points.where.insert(points.where.end(), count, {s, row});
        append(points.states, states);
      }
    }
    return points;
  });
  std::vector<std::vector<double>> lists;
  for (auto first = values.begin(); first != values.end(); first += std::ssize(lists.back()))
    lists.emplace_back(first,
                       first + static_cast<Index>(data.all[lists.size()].times.size() * count));
  return padded(lists, 1, count);
}

nb::object density_at_table(const Estimator& estimator, const Sequences& data, const Device& device,
                            nb::handle progress, const std::filesystem::path& path) {
  const Problem& problem = estimator.problem();
  return array_of(log_densities({estimator, data, device, progress}, [&](const Warn& warn) {
    return read_points(path, {problem.time.column, problem.state_names, {}, problem.reading},
                       data.all, warn);
  }));
}

}  // namespace

void bind_jobs(nb::module_& module) {
  using nb::arg;
  module.def("filter", filter, arg(), arg(), arg(), arg().none(), arg(), arg().none());
  module.def("smooth", smooth, arg(), arg(), arg(), arg().none(), arg(), arg().none(), arg());
  module.def("forecast", forecast, arg(), arg(), arg(), arg().none(), arg(), arg().none(), arg());
  module.def("density_everywhere", density_everywhere, arg(), arg(), arg(), arg().none(), arg());
  module.def("density_at_table", density_at_table, arg(), arg(), arg(), arg().none(), arg());
}

}  // namespace ddf::python
