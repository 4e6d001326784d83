// A table's times, which are all numbers or all dates.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/files/date_text.hpp"
#include "host/files/table.hpp"

namespace ddf {

/// Adds the time of the table's last row to its `times` or its `dates`. The first row decides
/// which. Whether the day or the month comes first is open until some row fits only one order.
class TimeColumn {
 public:
  TimeColumn(std::string name, const TableReading& reading)
      : name_(std::move(name)), reading_(reading), order_(reading.order) {}

  void add_number(Table& table, double number);
  void add_date(Table& table, std::string_view cell, const DateReadings& readings);
  /// For a format that cannot say whether its dates are in UTC.
  void add_instant(Table& table, Instant instant);

  /// Whether the dates so far are final.
  bool is_settled() const { return month_first_.empty(); }
  /// Why they are not, with the place and the remedy.
  std::string doubt(const Source& source) const;
  /// Warns, once, if all the numbers so far look like dates.
  void warn_of_compact_dates(Table& table);
  /// Fails if the whole column left the order open.
  void finish(Table& table);

 private:
  struct Sighting {
    std::string text;
    std::size_t line = 0;
  };

  [[noreturn]] void fail(const Table& table, std::string_view cell, std::string_view cause) const;
  void note_kind(Table& table, std::string_view cell, bool is_date);
  bool starts_compact_dates(double number) const;
  void warn_if_dates_were_meant(Table& table, double first) const;
  void check_zone(Table& table, std::string_view cell, bool has_zone) const;
  Instant choose(Table& table, std::string_view cell, const DateReadings& readings);
  void settle(Table& table, DateOrder order);

  std::string name_;
  TableReading reading_;
  DateOrder order_;
  std::optional<Sighting> first_;
  bool holds_dates_ = false;
  bool all_look_like_dates_ = true;
  Sighting open_;      ///< The first date that fits both orders.
  Sighting decisive_;  ///< The first that fits only one.
  /// The other reading of each row that was taken day first for the time being.
  std::vector<std::pair<std::size_t, Instant>> month_first_;
};

}  // namespace ddf
