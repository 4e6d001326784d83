// The inputs of one sequence, and with them its Context, as a function of time.
#pragma once

#include <optional>
#include <span>
#include <vector>
#include "models/problem.hpp"

namespace ddf {

/// The inputs come from the problem's own table, or else from the rows that it is given.
class InputPath {
 public:
  /// The problem must outlive it.
  explicit InputPath(const Problem& problem)
      : problem_(&problem), rows_{problem.inputs.names.size()} {
    if (!problem.time.starts_observed) start_ = problem.time.start;
  }

  /// The time of the prior, which may be that of the first row.
  double start() const { return start_.value_or(problem_->time.start); }

  /// Takes the Inputs::in_rows values of a row; NaN keeps the one before. Throws an InputError that
  /// names the column and the time if an input is not known there.
  void add_row(double time, std::span<const double> values);
  /// Keeps the last two rows, which is all that a filter needs to go on.
  void forget();

  /// The Context at a time. A row that begins within `slack` after `time` counts as begun.
  Context at(double time, double slack = 0) const;
  /// The Context at a time within a stretch that begins at `start` and has no break inside.
  Context within(double start, double time) const;

  /// The times strictly between the two at which an input jumps, or with `bends` changes its slope.
  std::vector<double> breaks(double from, double to, bool bends) const;
  /// Whether the inputs stay as they are between breaks.
  bool holds() const {
    return rows_.width == 0 || problem_->inputs.interpolation == Interpolation::kHold;
  }

 private:
  const InputTable& table() const {
    return problem_->inputs.table ? *problem_->inputs.table : rows_;
  }
  void check_range(double time) const;
  /// Near this time, two times that differ by less than the result count as equal.
  double rounding(double time) const;

  const Problem* problem_;
  InputTable rows_;
  std::optional<double> start_;
};

}  // namespace ddf
