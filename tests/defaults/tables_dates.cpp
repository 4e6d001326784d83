// Units, zones and spellings of dates. The right counts were read off a calendar.
#include "host/jobs/prediction/horizon.hpp"
#include "tests/defaults/tables_support.hpp"

namespace ddf::test {
namespace {

Config counting(const std::string& unit, const std::string& more = "") {
  return walk_with("time.unit = '" + unit + "'\n" + more);
}

TimeList times_at(const Config& config, const TextList& cells) {
  return table_in(config, table_at(cells)).front().times;
}

TextList next_dates(const Config& config, const TextList& cells, int steps) {
  const Horizon horizon = horizon_of(config.problem, at_once(config, table_at(cells))[0], steps);
  TextList dates;
  for (const std::size_t row : horizon.reported)
    dates.push_back(horizon.future.calendar.value().text_of(horizon.future.times[row]));
  return dates;
}

TEST_CASE("monthly rows are whole months apart, and a forecast keeps to their day") {
  const std::pair<TextList, TextList> series[] = {
      {{"2023-11-30", "2023-12-31", "2024-01-31"}, {"2024-02-29", "2024-03-31"}},
      {{"2023-11-30", "2023-12-30", "2024-01-30"}, {"2024-02-29", "2024-03-30"}},
      {{"2023-02-28", "2023-03-28", "2023-04-28"}, {"2023-05-28", "2023-06-28"}},
      {{"1969-11-15", "1969-12-15", "1970-01-15"}, {"1970-02-15", "1970-03-15"}},
      {{"2024-01-31", "2024-02-29", "2024-03-29"}, {"2024-04-30", "2024-05-31"}},
      {{"2024-04-01", "2024-05-01", "2024-06-03"}, {"2024-07-01", "2024-08-01"}},
      {{"Nov-19", "Dec-19", "Jan-20"}, {"2020-02-01", "2020-03-01"}},
      {{"201911", "201912", "202001"}, {"2020-02-01", "2020-03-01"}},
      {{"2019M11", "2019M12", "2020M01"}, {"2020-02-01", "2020-03-01"}},
      {{"2024-02-01T00:00+01:00", "2024-03-01T00:00+01:00", "2024-04-01T00:00+02:00"},
       {"2024-05-01T00:00:00", "2024-06-01T00:00:00"}},
  };
  for (const auto& [cells, next] : series) {
    CAPTURE(cells.back());
    CHECK(times_at(counting("month"), cells) == TimeList{0, 1, 2});
    CHECK(next_dates(counting("month"), cells, 2) == next);
  }
}

TEST_CASE("yearly rows are whole years apart, and a forecast keeps to their date") {
  const std::pair<TextList, TextList> series[] = {
      {{"2019-01-01", "2020-01-01", "2021-01-01"}, {"2022-01-01", "2023-01-01"}},
      {{"2020-02-29", "2021-02-28", "2022-02-28"}, {"2023-02-28", "2024-02-29"}},
      {{"2019-12-31", "2020-12-31", "2021-12-31"}, {"2022-12-31", "2023-12-31"}},
      {{"2020-12-31", "2021-12-31", "2022-12-30"}, {"2023-12-29", "2024-12-31"}},
  };
  for (const auto& [cells, next] : series) {
    CAPTURE(cells.back());
    CHECK(times_at(counting("year"), cells) == TimeList{0, 1, 2});
    CHECK(next_dates(counting("year"), cells, 2) == next);
  }
  CHECK(times_at(counting("year", "time.start = 2021-01-01"), {"2020-07-02", "2021-03-15"}) ==
        TimeList{-0.5, 0.2});
  CHECK(times_at(counting("year", "time.step = 0.01"), {"2020-01-01", "2021-01-01"}) ==
        TimeList{0, 366 / 365.25});
}

TEST_CASE("a daily map runs once for the day on which the clocks change") {
  const Config config = counting("day", "time.zone = 'Europe/Berlin'");
  const Sequence rows =
      table_in(config, table_at({"2021-03-27 09:00", "2021-03-28 09:00", "2021-03-29 09:00"}))[0];
  // Each step adds a variance of one, and so does the sensor: 1/2, then 3/5, then 8/13.
  const Estimate last = filtered(classical(config, "kf"), rows).estimates.back();
  CHECK(std::abs(last.sd.front() - std::sqrt(8.0 / 13)) < 1e-12);
}

TEST_CASE("days within a month are its fractions, and come back as they were") {
  const Config config = counting("month");
  const TextList cells = {"2023-02-01", "2023-02-08", "2023-04-16", "2023-05-31"};
  const Sequence rows = table_in(config, table_at(cells)).front();
  CHECK(rows.times == TimeList{0, 0.25, 2.5, 3 + 30.0 / 31});
  for (std::size_t k = 0; k < cells.size(); ++k)
    CHECK(rows.calendar.value().text_of(rows.times[k]) == cells[k]);
}

TEST_CASE("quarters are read in their usual spellings") {
  for (const TextList& cells : {TextList{"2019Q4", "2020Q1", "2020Q3"},
                                {"2019-Q4", "2020-Q1", "2020-Q3"},
                                {"Q4 2019", "Q1 2020", "Q3 2020"},
                                {"4Q19", "1Q20", "3Q20"},
                                {"20194", "20201", "20203"},
                                {"2019-12-31", "2020-03-31", "2020-09-30"}}) {
    CAPTURE(cells.front());
    CHECK(times_at(counting("quarter"), cells) == TimeList{0, 1, 3});
  }
  CHECK(next_dates(counting("quarter"), {"2020-06-30", "2020-09-30"}, 2) ==
        TextList{"2020-12-31", "2021-03-31"});
  check_table_refused(counting("quarter"), table_at({"2020Q5"}), "not a day of the calendar");
}

TEST_CASE("business days pass over weekends, and a holiday is a missing row") {
  const Config config = counting("business-day");
  CHECK(times_at(config, {"2024-03-28", "2024-04-02", "2024-04-05", "2024-04-08"}) ==
        TimeList{0, 3, 6, 7});
  CHECK(times_at(config, {"1969-12-26", "1969-12-29", "1970-01-06"}) == TimeList{0, 1, 7});
  CHECK(times_at(config, {"2024-03-08 00:00-05:00", "2024-03-11 00:00-04:00"}) == TimeList{0, 1});
  CHECK(times_at(counting("business-day", "time.start = 2024-03-31"), {"2024-04-01"}) ==
        TimeList{1});
  CHECK(next_dates(config, {"2024-12-26"}, 2) == TextList{"2024-12-27", "2024-12-30"});
  check_table_refused(config, table_at({"2024-03-28", "2024-03-30"}),
                      "line 3: 2024-03-30 is a Saturday or a Sunday");
}

TEST_CASE("ISO weeks count through a year that has 53") {
  const Config config = counting("week");
  CHECK(times_at(config, {"2020-W52", "2020-W53", "2021W01", "2021-W02-1"}) ==
        TimeList{0, 1, 2, 3});
  CHECK(times_at(config, {"202053", "202101"}) == TimeList{0, 1});
  CHECK(times_at(config, {"2020-12-28/2021-01-03", "2021-01-04/2021-01-10"}) == TimeList{0, 1});
  CHECK(next_dates(config, {"2019-W52"}, 1) == TextList{"2019-12-30"});
  check_table_refused(config, table_at({"2021-W53"}), "not a day of the calendar");
}

TEST_CASE("years of two digits are read unless they could be days") {
  const Config days = counting("day");
  CHECK(times_at(days, {"12/30/99", "1/2/00"}) == TimeList{0, 3});
  CHECK(times_at(days, {"28.02.24", "01.03.24"}) == TimeList{0, 2});
  CHECK(times_at(days, {"31-Dec-20", "31-Dec-21"}) == TimeList{0, 365});
  check_table_refused(days, table_at({"20-01-30", "20-01-31"}), "the year or the day");
  check_table_refused(days, table_at({"Jan-20", "Jan-21"}), "the year or the day");
  CHECK(times_at(counting("day", "time.order = 'day-first'"), {"31/12/20", "31/12/21"}) ==
        TimeList{0, 365});
  check_table_refused(days, table_at({"Oct-68", "Nov-68", "Dec-68", "Jan-69"}), "1969 to 2068");
}

TEST_CASE("digits that spell dates are refused as numbers where they would leap") {
  const Config plain = walk_with("time.start = 'first'");
  check_table_refused(plain, table_at({"202011", "202012", "202101"}), "time.unit = \"month\"");
  check_table_refused(plain, table_at({"202051", "202052", "202101"}), "time.unit = \"week\"");
  check_table_refused(plain, table_at({"20203", "20204", "20211"}), "time.unit = \"quarter\"");
  check_table_refused(plain, table_at({"20200131", "20200201"}), "time.unit = \"day\"");
  CHECK(times_at(plain, {"202012", "202060", "202101"}) == TimeList{202012, 202060, 202101});
}

TEST_CASE("time.zone counts the hours that passed, and row order settles a repeated one") {
  const Config config = counting("hour", "time.zone = 'America/New_York'");
  CHECK(times_at(config, {"2024-03-10 01:00", "2024-03-10 03:00"}) == TimeList{0, 1});
  const auto in_autumn = [&](TextList clocks) {
    for (std::string& clock : clocks) clock.insert(0, "2024-11-03 ");
    return times_at(config, clocks);
  };
  CHECK(in_autumn({"00:00", "01:00", "01:00", "02:00"}) == TimeList{0, 1, 2, 3});
  CHECK(in_autumn({"01:00", "01:30", "01:00", "01:30", "02:00"}) == TimeList{0, 0.5, 1, 1.5, 2});
  CHECK(in_autumn({"00:00", "00:00", "01:00", "01:00", "01:00", "01:00"}) ==
        TimeList{0, 0, 1, 1, 2, 2});
  CHECK(in_autumn({"00:00", "06:00Z", "02:00"}) == TimeList{0, 2, 3});
  CHECK(next_dates(config, {"2024-11-03 00:00"}, 2) ==
        TextList{"2024-11-03T01:00:00-04:00", "2024-11-03T01:00:00-05:00"});
  check_table_refused(config, table_at({"2024-03-10 02:30"}), "the clocks of America/New_York");
  check_refusal([] { walk_with("time.zone = 'Europe/Atlantis'"); }, "no such zone");
}

TEST_CASE("plain dates are whole days apart in any zone") {
  CHECK(times_at(counting("day", "time.zone = 'Europe/Berlin'"), {"2024-03-31", "2024-04-01"}) ==
        TimeList{0, 1});
}

TEST_CASE("the start that a fit keeps makes later rows count on from the first table's") {
  const struct {
    std::string settings, first, later;
    double time;
  } cases[] = {
      {"time.unit = 'hour'", "2024-05-01 06:00", "2024-05-02 18:00", 36},
      {"time.unit = 'hour'", "2024-05-01 06:00+02:00", "2024-05-01 06:00Z", 2},
      {"time.unit = 'hour'\ntime.zone = 'Europe/Berlin'", "2024-03-30 12:00", "2024-03-31 12:00",
       23},
      {"time.unit = 'month'", "2024-02-29", "2025-01-31", 11},
      {"time.unit = 'business-day'", "2024-03-08 00:00-05:00", "2024-03-18 00:00-04:00", 6},
  };
  for (const auto& own : cases) {
    CAPTURE(own.first);
    const Config config = walk_with(own.settings);
    const auto start =
        start_to_keep(config.problem.reading, at_once(config, table_at({own.first})));
    CHECK(times_at(walk_with(own.settings + "\ntime.start = '" + start.value() + "'"),
                   {own.later}) == TimeList{own.time});
  }
}

TEST_CASE("dated inputs that begin before the observations need no time.start") {
  const Scratch scratch;
  const std::string inputs =
      "\ninputs = {names = ['u'], file = '" +
      scratch.put("t,u\n2024-01-01,100\n2024-01-03,1\n2024-01-04,2\n2024-01-05,4\n").string() +
      "'}";
  const Config config = with_model("model = {map = ['x1 + u'], noise = [1]}" + inputs);
  ScalarKalman kalman;
  kalman.observe(0.5, 1);
  kalman.step(1, 1 + 2, 2);
  kalman.observe(4, 1);
  for (const Config& own : {config, with_overrides(config, {})}) {
    check_methods(own, rows_of(own, "t,y1\n2024-01-03,0.5\n2024-01-05,4\n"), kalman.answer(),
                  {{"kf", 1e-9}});
  }
  check_refusal([&] { with_model("model = {map = ['u * t'], noise = [1]}" + inputs); },
                "set time.start to the date at which t is zero");
}

}  // namespace
}  // namespace ddf::test
