#include "models/input_path.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <string>
#include "core/base/error.hpp"
#include "core/base/nearest.hpp"

namespace ddf {

double InputPath::rounding(double time) const {
  return 1e-6 * problem_->time.step + 1e-15 * std::abs(time);
}

void InputPath::check_range(double time) const {
  const std::vector<double>& times = table().times;
  const double slack = 100 * rounding(time);
  const auto refuse = [&](const std::string& what, double value) {
    throw InputError(fmt::format(
        "{} = {} is outside inputs.file, which gives {} from {} = {} to {}", what, value,
        join(problem_->inputs.names), problem_->time.column, times.front(), times.back()));
  };
  if (time < times.front() - slack || time > times.back() + slack)
    refuse(problem_->time.column, time);
  // As before any first row the first value holds, but only for about as long as a row does.
  const double first_gap = times.size() > 1 ? times[1] - times[0] : 0;
  if (start() < times.front() - std::max(first_gap, problem_->time.step) - slack)
    refuse("time.start", start());
}

void InputPath::add_row(double time, std::span<const double> values) {
  const Inputs& inputs = problem_->inputs;
  if (std::ssize(values) != inputs.in_rows()) {
    throw InputError(fmt::format(
        "at {} = {} there are {} inputs, where the problem takes {} with each row{}{}",
        problem_->time.column, time, values.size(), inputs.in_rows(),
        inputs.in_rows() > 0 ? ": " : "", inputs.in_rows() > 0 ? join(inputs.names) : ""));
  }
  if (!start_) start_ = time;
  if (inputs.table) check_range(time);
  if (values.empty()) return;
  std::vector<double> row(values.begin(), values.end());
  for (std::size_t j = 0; j < row.size(); ++j) {
    if (std::isfinite(row[j])) continue;
    if (std::isinf(row[j]) || rows_.times.empty() || !holds()) {
      throw InputError(fmt::format("the input {} has no value at {} = {}", inputs.names[j],
                                   problem_->time.column, time));
    }
    row[j] = rows_.row(rows_.times.size() - 1)[j];
  }
  rows_.times.push_back(time);
  rows_.values.insert(rows_.values.end(), row.begin(), row.end());
}

void InputPath::forget() {
  if (rows_.times.size() <= 2) return;
  rows_.times.erase(rows_.times.begin(), rows_.times.end() - 2);
  rows_.values.erase(rows_.values.begin(),
                     rows_.values.end() - 2 * static_cast<Index>(rows_.width));
}

Context InputPath::at(double time, double slack) const {
  if (rows_.width == 0) return problem_->context(time, {});
  return problem_->context(
      time, table().at(time, problem_->inputs.interpolation, std::max(slack, rounding(time))));
}

Context InputPath::within(double start, double time) const {
  Context context = at(holds() ? start : time);
  context[kTimeEntry] = time;
  return context;
}

std::vector<double> InputPath::breaks(double from, double to, bool bends) const {
  std::vector<double> found;
  if (!problem_->traits().timed_motion || (!holds() && !bends)) return found;
  const InputTable& rows = table();
  auto next = std::ranges::upper_bound(rows.times, from + rounding(from));
  for (; next != rows.times.end() && *next < to - rounding(to); ++next) {
    const auto k = static_cast<std::size_t>(next - rows.times.begin());
    const bool changes = !holds() || (k > 0 && !std::ranges::equal(rows.row(k), rows.row(k - 1)));
    if (changes && (found.empty() || *next > found.back())) found.push_back(*next);
  }
  return found;
}

}  // namespace ddf
