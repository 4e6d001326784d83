// The overall figures as cells of text, for the terminal and the page alike.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "host/report/plot/rounding.hpp"
#include "host/report/plot/style.hpp"

namespace ddf::report {

struct SummaryColumn {
  enum class Kind { kMean, kCapped, kSampleSize, kDuration };

  std::string_view metric;
  std::string_view heading;
  Kind kind = Kind::kMean;
  std::string_view meaning;
};

struct SummaryCell {
  Rounded figure;  ///< Empty if the method has none.
  bool flagged = false;
};

struct SummaryRow {
  StyledMethod method;
  std::vector<SummaryCell> cells;  ///< One for each column.
};

struct Note {
  std::string method;
  std::string text;
  bool flagged = false;  ///< It explains the flag in the method's row.
};

struct Summary {
  std::vector<SummaryColumn> columns;  ///< Those that say something about some method.
  std::vector<SummaryRow> rows;
  std::vector<Note> notes;  ///< Failures, warnings and collapsed samples.
};

Summary summarise(const Evaluation& evaluation, const std::vector<StyledMethod>& methods);

}  // namespace ddf::report
