// Observations from files, text and arrays, and simulated ones.
#include <fmt/core.h>
#include <nanobind/stl/pair.h>

#include "core/base/layout.hpp"
#include "core/base/memory.hpp"
#include "host/execution/cancellable.hpp"
#include "host/files/table/columns.hpp"
#include "host/files/table/date_counter.hpp"
#include "host/files/table/unread_columns.hpp"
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

/// Each row's index among some texts, and those texts.
using Coded = std::optional<std::pair<Given<std::int64_t>, Words>>;

MemoryLabels labels_of(const Coded& column) {
  if (!column) return {};
  return {{column->first.data(), column->first.size()}, column->second};
}

/// The positions of the sequence, the time, the values and the other columns; and what is wrong.
nb::tuple match(const StatedProblem& problem, const Words& names) {
  const Columns found = match_columns(names, {observation_columns(problem.problem())});
  const std::string fault =
      found.missing.empty() ? found.ambiguity : describe_missing(found, names);
  return nb::make_tuple(found.sequence, found.time, found.values, found.unread,
                        text_of(fault.empty() ? "" : fmt::format("{}: {}", kDataName, fault)));
}

Sequences from_arrays(const StatedProblem& problem, const std::optional<Given<double>>& times,
                      const std::optional<Given<std::int64_t>>& dates, bool has_zone,
                      const Given<double>& values, const Coded& labels, const Words& unread_names,
                      const std::vector<Coded>& unread) {
  MemoryTable table{span_of(times),    span_of(dates), has_zone, {values.data(), values.size()},
                    labels_of(labels), unread_names};
  for (const Coded& column : unread) table.unread.push_back(labels_of(column));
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

/// The observations, the inputs and the states, each as one flat array of all sequences.
nb::list values_of(const Sequences& data) {
  nb::list arrays;
  for (const auto field : {&Sequence::observations, &Sequence::inputs, &Sequence::states}) {
    std::vector<double> values;
    for (const Sequence& own : data.all) append(values, own.*field);
    arrays.append(array_of(std::move(values)));
  }
  return arrays;
}

/// The dates that a live filter has been given. A step makes a new one, so snapshots can share it.
class LiveDates {
 public:
  /// The model's time at the next date, and the dates after it.
  std::pair<double, LiveDates> then(const StatedProblem& problem, std::int64_t microseconds,
                                    std::optional<int> offset) const {
    const TableReading& reading = problem.problem().reading;
    Instant date = instant_in_memory(microseconds, offset.has_value());
    date.offset = offset.value_or(0);
    check(reading, date);
    LiveDates next = *this;
    if (!next.counter_) next.counter_.emplace(reading, date);
    next.has_zone_ = date.has_zone;
    const double time = next.counter_->add(date, date.has_clock);
    return {time, next};
  }

 private:
  void check(const TableReading& reading, Instant date) const {
    if (reading.start != 0) throw InputError("the time is a date, but time.start is a number");
    const bool differs = counter_ && reading.zone == nullptr && has_zone_ != date.has_zone;
    if (!differs && !reading.start_conflicts_with(date.has_zone)) return;
    throw InputError(fmt::format(
        "{} has {} zone, but {} has {}; give a zone to all times or to none, or set time.zone",
        iso_text(date), date.has_zone ? "a" : "no", differs ? "the date before it" : "time.start",
        date.has_zone ? "none" : "one"));
  }

  std::optional<DateCounter> counter_;
  bool has_zone_ = false;
};

}  // namespace

Index Sequences::rows() const {
  Index sum = 0;
  for (const Sequence& own : all) sum += std::ssize(own.times);
  return sum;
}

void bind_data(nb::module_& module) {
  using nb::arg;
  module.def("match_columns", match);
  module.def("is_suspect_name", [](const std::string& name) { return is_suspect_name(name); });
  module.def("check_memory", check_memory);
  nb::class_<LiveDates>(module, "LiveDates")
      .def(nb::init<>())
      .def("then", &LiveDates::then, arg(), arg(), arg().none());
  nb::class_<Sequences>(module, "Sequences")
      .def_static("from_arrays", from_arrays, arg(), arg().none(), arg().none(), arg(), arg(),
                  arg().none(), arg(), arg())
      .def_static("from_text", from_text)
      .def_static("from_file", from_file)
      .def_static("simulate", simulated)
      .def("rows", [](const Sequences& self) { return rows_of(self.all); })
      .def("values", values_of);
}

}  // namespace ddf::python
