#include "host/settings/table_settings.hpp"

#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

/// By way of the resolved settings, which is how a model file keeps them.
TableReading reading_of(const std::string& toml) {
  Reader first(parse_toml(toml, "text"));
  read_table_settings(first);
  first.reject_unknown_keys();
  Reader second(parse_toml(to_toml(first.resolved()), "resolved"));
  return read_table_settings(second);
}

TEST_CASE("time.start is a number, a date or each sequence's first row") {
  CHECK(reading_of("").start == 0);
  CHECK(reading_of("time.start = 1870").start == 1870);
  CHECK(reading_of("time.start = 'first'").starts_at_first_row);
  const auto start = [](const std::string& value) {
    return iso_text(reading_of("[time]\nstart = " + value).start_date.value());
  };
  CHECK(start("2020-01-31") == "2020-01-31");
  CHECK(start("'2020-01-31 14:00'") == "2020-01-31T14:00:00");
  CHECK(start("2020-01-31T14:00:05.025") == "2020-01-31T14:00:05.025");
  CHECK(start("2020-01-31T14:00:00-03:30") == "2020-01-31T14:00:00-03:30");
  CHECK(to_toml(parse_assignment("time.start=2020-01-31", "--set")) ==
        "\n[time]\nstart = \"2020-01-31\"\n");
}

TEST_CASE("the unit, the order and the missing codes are read where they are given") {
  CHECK_FALSE(reading_of("").unit.has_value());
  CHECK(reading_of("").order == DateOrder::kUnknown);
  CHECK(reading_of("time.unit = 'week'").unit == TimeUnit::kWeek);
  CHECK(reading_of("time.order = 'month-first'").order == DateOrder::kMonthFirst);
  CHECK(reading_of("observation.missing = -99.99").missing_numbers == std::vector{-99.99});
  const TableReading both = reading_of("observation.missing = [-9, 'M']");
  CHECK(both.missing_numbers == std::vector{-9.0});
  CHECK(both.missing_words == std::vector<std::string>{"M"});
}

TEST_CASE("a wrong setting of the tables is refused") {
  check_refusal([] { reading_of("time.unit = 'days'"); }, "did you mean 'day'?");
  check_refusal([] { reading_of("time.start = '01/02/2020'"); }, "a date such as 2020-01-31");
  check_refusal([] { reading_of("time.start = 14:00:00"); }, "as in 2020-01-31T14:00:00");
  check_refusal([] { reading_of("model.drift = 2020-01-31"); }, "only time.start can be a date");
  check_refusal([] { reading_of("observation.missing = '-99'"); }, "without quotes");
}

}  // namespace
}  // namespace ddf::test
