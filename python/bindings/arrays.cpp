#include "python/bindings/arrays.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/memory.hpp"

namespace ddf::python {
namespace {

/// One long sequence among many short ones can make an array far larger than its table.
std::vector<double> unfilled(std::size_t count) {
  constexpr std::size_t kLarge = 1 << 24;
  if (count > kLarge)
    check_memory(static_cast<double>(count * sizeof(double)), "padding the result",
                 "the sequences in one call");
  return std::vector<double>(count, NAN);  // NOLINT(modernize-return-braced-init-list): a size
}

}  // namespace

nb::object padded(std::span<const std::vector<double>> lists, std::size_t blocks,
                  std::size_t width) {
  std::size_t longest = 0;
  for (const std::vector<double>& own : lists) longest = std::max(longest, own.size() / blocks);
  std::vector<double> values = unfilled(lists.size() * blocks * longest);
  for (std::size_t at = 0; at < lists.size() * blocks; ++at) {
    const std::vector<double>& own = lists[at / blocks];
    const std::size_t size = own.size() / blocks;
    std::copy_n(own.data() + at % blocks * size, size, values.data() + at * longest);
  }
  return array_of(std::move(values), {lists.size(), blocks, longest / width, width});
}

nb::dict rows_of(std::span<const Sequence> sequences) {
  std::vector<std::int64_t> lengths;
  nb::list labels;
  for (const Sequence& own : sequences) {
    lengths.push_back(std::ssize(own.times));
    labels.append(text_of(own.label));
  }
  const std::size_t longest = std::ranges::max(lengths);
  const std::optional<Calendar>& calendar = sequences.front().calendar;
  std::vector<double> times = unfilled(sequences.size() * longest);
  // The least integer is NumPy's missing date.
  std::vector<std::int64_t> dates(calendar ? times.size() : 0,
                                  std::numeric_limits<std::int64_t>::min());
  for (std::size_t s = 0; s < sequences.size(); ++s) {
    std::ranges::copy(sequences[s].times, &times[s * longest]);
    for (std::size_t row = 0; calendar && row < sequences[s].times.size(); ++row)
      dates[s * longest + row] =
          sequences[s].calendar->instant_of(sequences[s].times[row]).microseconds;
  }
  nb::dict result;
  result["labels"] = labels;
  result["lengths"] = array_of(std::move(lengths), {sequences.size()});
  result["times"] = array_of(std::move(times), {sequences.size(), longest});
  result["dates"] = calendar ? array_of(std::move(dates), {sequences.size(), longest}) : nb::none();
  result["has_zone"] = calendar && calendar->has_zone;
  return result;
}

nb::dict arrays_of(std::span<const std::vector<Estimate>> estimates, std::size_t width,
                   std::size_t levels) {
  const std::size_t longest = std::ranges::max(estimates, {}, &std::vector<Estimate>::size).size();
  const auto gather = [&](std::vector<std::size_t> shape, const auto& copy) {
    const std::size_t size =
        shape.empty() ? 1 : shape.front() * (shape.size() > 1 ? shape.back() : 1);
    std::vector<double> values = unfilled(estimates.size() * longest * size);
    for (std::size_t s = 0; s < estimates.size(); ++s) {
      for (std::size_t row = 0; row < estimates[s].size(); ++row)
        copy(estimates[s][row], values.data() + (s * longest + row) * size);
    }
    shape.insert(shape.begin(), {estimates.size(), longest});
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
