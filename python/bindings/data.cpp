// Observations from files, text and arrays, and simulated ones.
#include <fmt/core.h>

#include "core/layout.hpp"
#include "core/memory.hpp"
#include "host/files/columns.hpp"
#include "host/jobs/cancellable.hpp"
#include "host/jobs/filter.hpp"
#include "host/jobs/simulate.hpp"
#include "python/bindings/arrays.hpp"
#include "python/bindings/watch.hpp"

namespace ddf::python {
namespace {

constexpr const char* kDataName = "the data";

template <class T>
using Given = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;

template <class T>
std::span<const T> span_of(const std::optional<Given<T>>& array) {
  return array ? std::span(array->data(), array->size()) : std::span<const T>();
}

/// The positions of the sequence, the time and the values; the other names; and what is wrong.
nb::tuple match(const StatedProblem& problem, const Words& names) {
  const Columns found = match_columns(names, {observation_columns(problem.problem())});
  const std::string fault =
      found.missing.empty() ? found.ambiguity : describe_missing(found, names);
  return nb::make_tuple(found.sequence, found.time, found.values, found.ignored,
                        text_of(fault.empty() ? "" : fmt::format("{}: {}", kDataName, fault)));
}

Sequences from_arrays(const StatedProblem& problem, const std::optional<Given<double>>& times,
                      const std::optional<Given<std::int64_t>>& dates, bool has_zone,
                      const Given<double>& values, const std::optional<Given<std::int64_t>>& series,
                      const Words& labels, const Words& ignored) {
  const MemoryTable table{span_of(times),  span_of(dates), has_zone, {values.data(), values.size()},
                          span_of(series), labels,         ignored};
  const Problem& own = problem.problem();
  return Watch().run([&](const Listeners& listeners) {
    return Sequences{split_inputs(
        own, observations_of(table, kDataName, observation_columns(own), listeners.warn))};
  });
}

Sequences from_text(const StatedProblem& problem, const std::string& csv) {
  const Problem& own = problem.problem();
  return Watch().run([&](const Listeners& listeners) {
    return Sequences{split_inputs(
        own, parse_observations(csv, kDataName, observation_columns(own), listeners.warn))};
  });
}

Sequences from_file(const StatedProblem& problem, const std::filesystem::path& path) {
  return Watch().run([&](const Listeners& listeners) {
    return Sequences{read_sequences(path, problem.problem(), listeners.warn)};
  });
}

Sequences simulated(const StatedProblem& problem, Index count, const Device& device,
                    nb::handle progress) {
  const Problem& own = problem.problem();
  if (count < 1) throw InputError(fmt::format("cannot simulate {} sequences", count));
  const double numbers = 2.0 + own.states() + own.observed() + own.inputs.in_rows();
  check_memory(static_cast<double>(count) * (300 + 3 * sizeof(double) * numbers * own.time.count),
               "the simulation", "sequences");
  return Watch(progress, "simulating").run([&](const Listeners& listeners) {
    Sequences result;
    simulate_sequences(*cancellable(device, listeners).make_backend(device.threads), problem.config,
                       count, listeners,
                       [&](Sequence sequence) { result.all.push_back(std::move(sequence)); });
    return result;
  });
}

/// [sequences][1][rows][width], or None if it has no entries.
nb::object column(const Sequences& data, const std::string& name) {
  auto field = &Sequence::observations;
  if (name == "states") field = &Sequence::states;
  if (name == "inputs") field = &Sequence::inputs;
  const std::size_t width = (data.all.front().*field).size() / data.all.front().times.size();
  std::vector<std::vector<double>> lists;
  lists.reserve(data.all.size());
  for (const Sequence& own : data.all) lists.push_back(own.*field);
  return width == 0 ? nb::none() : padded(lists, 1, width);
}

/// The model's time at a date, in a sequence that began at another.
double time_at(const StatedProblem& problem, std::int64_t date, std::int64_t first) {
  const TableReading& reading = problem.problem().reading;
  if (reading.start != 0) throw InputError("the time is a date, but time.start is a number");
  if (!Instant{date}.is_in_range())
    throw InputError("the date is missing, or is not in the years 0 to 9999");
  return Calendar{reading.start_date.value_or(Instant{first}),
                  reading.unit.value_or(TimeUnit::kDay)}
      .time_of({date});
}

}  // namespace

Index Sequences::rows() const {
  Index sum = 0;
  for (const Sequence& own : all) sum += std::ssize(own.times);
  return sum;
}

void bind_data(nb::module_& module) {
  using nb::arg;
  module.def("match_columns", match);
  module.def("time_at", time_at);
  nb::class_<Sequences>(module, "Sequences")
      .def_static("from_arrays", from_arrays, arg(), arg().none(), arg().none(), arg(), arg(),
                  arg().none(), arg(), arg())
      .def_static("from_text", from_text)
      .def_static("from_file", from_file)
      .def_static("simulate", simulated, arg(), arg(), arg(), arg().none())
      .def("rows", [](const Sequences& self) { return rows_of(self.all); })
      .def("column", column);
}

}  // namespace ddf::python
