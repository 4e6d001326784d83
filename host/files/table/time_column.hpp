// A table's times, which are all numbers or all dates.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/files/table/table.hpp"
#include "host/files/text/date_text.hpp"

namespace ddf {

/// Adds the time of the table's last row to its `times` or its `dates`. The first row decides
/// which. Whether the day or the month comes first is open until some row fits only one order.
class TimeColumn {
 public:
  TimeColumn(std::string name, const TableReading& reading)
      : name_(std::move(name)), reading_(reading), order_(reading.order) {}

  void add_number(Table& table, double number);
  void add_date(Table& table, std::string_view cell, const DateReadings& readings);
  /// Adds a date from a format that cannot say whether it is in UTC.
  void add_instant(Table& table, Instant instant);

  /// Whether the dates so far are final.
  bool is_settled() const { return month_first_.empty(); }
  /// Says why the dates are not final, with the place and the remedy.
  std::string doubt(const Source& source) const;
  /// Fails if all the numbers so far spell dates, and the gaps between them are not the dates'.
  void check_plain_numbers(const Table& table) const;
  /// Fails if the whole column left the order open.
  void finish(Table& table) const;

 private:
  [[noreturn]] void fail(const Table& table, std::string_view cell, std::string_view cause) const;
  void note_kind(Table& table, std::string_view cell, bool is_date);
  bool starts_compact_dates(double number) const;
  void follow_digits(const Table& table, double number);
  void check_short_year(const Table& table, std::string_view cell, Instant day_first);
  void warn_if_dates_were_meant(Table& table, double first) const;
  void check_zone(Table& table, std::string_view cell, bool has_zone) const;
  Instant choose(Table& table, std::string_view cell, const DateReadings& readings);
  void settle(Table& table, DateOrder order);

  std::string name_;
  TableReading reading_;
  DateOrder order_;
  std::optional<CitedCell> first_;
  bool holds_dates_ = false;
  /// The units by which every number so far spells a date, as 202012 does a month and a week.
  std::vector<TimeUnit> spelled_units_{TimeUnit::kDay, TimeUnit::kMonth, TimeUnit::kQuarter,
                                       TimeUnit::kWeek};
  std::optional<double> latest_number_;
  std::optional<CitedCell> leap_;  ///< The first such number that leaps, as 202101 after 202012.
  std::optional<Instant> latest_short_date_;
  CitedCell open_;      ///< The first date that fits both orders.
  CitedCell decisive_;  ///< The first that fits only one.
  /// The other reading of each row that was taken day first for the time being.
  std::vector<std::pair<std::size_t, Instant>> month_first_;
};

}  // namespace ddf
