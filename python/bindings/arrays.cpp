#include "python/bindings/arrays.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/layout.hpp"

namespace ddf::python {

nb::dict rows_of(std::span<const Sequence> sequences) {
  const std::optional<Calendar>& calendar = sequences.front().calendar;
  nb::list labels;
  std::vector<std::int64_t> lengths;
  std::vector<double> times;
  std::vector<std::int64_t> dates;
  for (const Sequence& own : sequences) {
    labels.append(text_of(own.label));
    lengths.push_back(std::ssize(own.times));
    append(times, own.times);
    for (std::size_t row = 0; calendar && row < own.times.size(); ++row)
      dates.push_back(own.calendar->instant_of(own.times[row]).microseconds);
  }
  const std::size_t rows = times.size();
  nb::dict result;
  result["labels"] = labels;
  result["lengths"] = array_of(std::move(lengths), {sequences.size()});
  result["times"] = array_of(std::move(times), {rows});
  result["dates"] = calendar ? nb::object(array_of(std::move(dates), {rows})) : nb::none();
  result["has_zone"] = calendar && calendar->writes_zone();
  return result;
}

nb::dict arrays_of(std::span<const std::vector<Estimate>> estimates, std::size_t width,
                   std::size_t levels) {
  std::size_t rows = 0;
  for (const std::vector<Estimate>& own : estimates) rows += own.size();
  const auto gather = [&](std::vector<std::size_t> shape, const auto& copy) {
    const std::size_t size =
        shape.empty() ? 1 : shape.front() * (shape.size() > 1 ? shape.back() : 1);
    std::vector<double> values(rows * size, NAN);
    double* next = values.data();
    for (const std::vector<Estimate>& own : estimates) {
      for (const Estimate& estimate : own) copy(estimate, std::exchange(next, next + size));
    }
    shape.insert(shape.begin(), rows);
    return array_of(std::move(values), shape);
  };
  const auto list = [](std::vector<double> Estimate::* field) {
    return [field](const Estimate& own, double* to) { std::ranges::copy(own.*field, to); };
  };
  const auto number = [](std::optional<double> Estimate::* field) {
    return [field](const Estimate& own, double* to) { *to = (own.*field).value_or(NAN); };
  };
  nb::dict result;
  result["mean"] = gather({width}, list(&Estimate::mean));
  result["sd"] = gather({width}, list(&Estimate::sd));
  result["log_evidence"] = gather({}, number(&Estimate::log_evidence));
  result["ess"] = gather({}, number(&Estimate::ess));
  if (levels > 0) result["quantiles"] = gather({levels, width}, list(&Estimate::quantiles));
  return result;
}

}  // namespace ddf::python
