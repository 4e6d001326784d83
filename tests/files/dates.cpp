#include <algorithm>
#include <array>
#include <ctime>
#include <random>

#include "host/files/table_writer.hpp"
#include "host/files/text/date_text.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

using Cells = std::vector<std::string>;
using Times = std::vector<double>;

Sequence with_times(const Cells& cells, const TableReading& reading = {}, const Warn& warn = {}) {
  std::string table = "t;y\n";
  for (const std::string& cell : cells) table += cell + ";1\n";
  return parse_observations(table, "data", {"t", {"y"}, {}, reading}, warn).at(0);
}

std::string written_back(const Sequence& sequence) {
  return sequence.calendar.value().text_of(sequence.times.back());
}

/// By the C library, in UTC.
std::string printed_time(std::time_t seconds, const char* format) {
  std::tm parts{};
  std::array<char, 64> text{};
  std::strftime(text.data(), text.size(), format, ::gmtime_r(&seconds, &parts));
  return text.data();
}

TEST_CASE("a date is read in its usual spellings and written in ISO 8601") {
  const std::pair<std::string, Cells> spellings[] = {
      {"2020-01-31",
       {"2020-01-31", "2020/1/31", "31.01.2020", "31. 1. 2020", "31/01/2020", "1/31/2020",
        "31-Jan-2020", "31JAN2020", "Friday, January 31st, 2020"}},
      {"2020-01-31T14:00:00",
       {"2020-01-31T14:00", "2020-01-31 14:00:00.000", "20200131T140000", "01/31/2020 14:00",
        "1/31/2020 2:00\u202FPM", "31.01.2020, 14:00:00", "31 Jan 2020 2pm"}},
      {"2020-01-31T00:30:00", {"1/31/2020 12:30 AM", "2020-01-31 0:30"}},
      {"2020-01-31T12:30:00", {"1/31/2020 12:30 PM"}},
      {"2020-02-01T00:00:00", {"2020-01-31 24:00"}},
      {"2020-01-31T23:30:00.250Z",
       {"2020-01-31T23:30:00.25Z", "2020-02-01T00:30:00,25+01:00", "2020-01-31 20:00:00.25 -0330",
        "2020-01-31 23:30:00.25 UTC", "1 Feb 2020 01:30:00.25 GMT+2"}},
      {"2020-04-01", {"2020-04", "Apr 2020", "04/2020", "2020Q2"}},
  };
  for (const auto& [iso, cells] : spellings) {
    for (const std::string& cell : cells) {
      CAPTURE(cell);
      CHECK(written_back(with_times({cell})) == iso);
    }
  }
}

TEST_CASE("random times agree with the C library in every order of their parts") {
  std::mt19937_64 random(4);
  std::vector<std::time_t> seconds(200);
  for (auto& time : seconds) time = static_cast<std::time_t>(random() % (1ULL << 33)) - (1LL << 32);
  std::ranges::sort(seconds);
  for (const char* format :
       {"%FT%T", "%d.%m.%Y %T", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%Y %T", "%Y%m%d%H%M%S"}) {
    CAPTURE(std::string(format));
    Cells cells;
    for (const std::time_t time : seconds) cells.push_back(printed_time(time, format));
    const Sequence read = with_times(cells, {.unit = TimeUnit::kSecond, .start_date = Instant{}});
    CHECK(read.times == Times(seconds.begin(), seconds.end()));
    const Sequence in_years = with_times(cells, {.unit = TimeUnit::kYear});
    CHECK(written_back(in_years) == printed_time(seconds.back(), "%FT%T"));
  }
}

TEST_CASE("time counts units from the start, or from each sequence's first row") {
  const Cells leap = {"2020-02-28", "2020-03-06"};
  CHECK(with_times(leap).times == Times{0, 7});
  CHECK(with_times(leap, {.unit = TimeUnit::kMinute}).times == Times{0, 10'080});
  CHECK(with_times(leap, {.unit = TimeUnit::kHour}).times == Times{0, 168});
  CHECK(with_times(leap, {.unit = TimeUnit::kWeek}).times == Times{0, 1});
  CHECK(with_times({"2020-01-01", "2024-01-01"}, {.unit = TimeUnit::kYear}).times == Times{0, 4});
  CHECK(with_times(leap, {.start_date = parse_iso("2020-02-26T12:00")}).times == Times{1.5, 8.5});
  CHECK(spelled(observations_in("sequence,t,y\na,2020-01-01,1\nb,2021-05-05,2\na,2020-01-03,3\n",
                                {"t", {"y"}})) == "a: 0 [1] 2 [3]; b: 0 [2]; ");
  const Cells autumn = {"2020-10-25T02:30+02:00", "2020-10-25T02:00+01:00"};
  CHECK(with_times(autumn, {.unit = TimeUnit::kMinute}).times == Times{0, 30});
}

TEST_CASE("the whole column settles whether the day or the month comes first") {
  CHECK(with_times({"01/02/2020", "01/03/2020", "13/03/2020"}).times == Times{0, 29, 41});
  CHECK(with_times({"01/02/2020", "01/03/2020", "01/13/2020"}).times == Times{0, 1, 11});
  const Cells both = {"01/02/2020", "01/03/2020"};
  check_refusal([&] { with_times(both); }, R"(set time.order to "day-first" or "month-first")");
  CHECK(with_times(both, {.order = DateOrder::kDayFirst}).times == Times{0, 29});
  CHECK(with_times(both, {.order = DateOrder::kMonthFirst}).times == Times{0, 1});
  check_refusal([] { with_times({"13/01/2020"}, {.order = DateOrder::kMonthFirst}); },
                "cannot have the month first; correct it, or time.order");
}

TEST_CASE("eight digits are a date only if the unit is set or the start is a date") {
  std::string warnings;
  const Warn warn = [&](const std::string& text) { warnings += text; };
  const Cells cells = {"20200131", "20200201"};
  CHECK(with_times(cells, {.unit = TimeUnit::kDay}, warn).times == Times{0, 1});
  CHECK(with_times(cells, {.start_date = parse_iso("2020-01-30")}, warn).times == Times{1, 2});
  CHECK(with_times({"20200131", "20200132"}, {}, warn).times == Times{20200131, 20200132});
  CHECK(with_times({"5", "20200131"}, {.unit = TimeUnit::kDay}, warn).times == Times{5, 20200131});
  CHECK(warnings.empty());
  check_refusal([&] { with_times(cells, {.starts_at_first_row = true}); }, "look like dates");
  check_refusal([] { with_times({"20200131", "20200132"}, {.unit = TimeUnit::kDay}); },
                "line 3: '20200132' in column 't' is not a date");
}

TEST_CASE("numbers where the problem expects dates draw a warning") {
  std::string warning;
  const Warn warn = [&](const std::string& text) { warning = text; };
  with_times({"43860"}, {}, warn);
  CHECK(warning.empty());
  with_times({"43860"}, {.unit = TimeUnit::kHour}, warn);
  CHECK(warning.ends_with("save them as dates"));
  with_times({"3"}, {.start_date = parse_iso("2020-01-30")}, warn);
  CHECK(warning.ends_with("counts of time.unit since time.start"));
}

TEST_CASE("a date that is wrong or could mean several things is refused with its cause") {
  const std::pair<Cells, std::string> faults[] = {
      {{"2021-02-29"}, "is not a day of the calendar"},
      {{"2020-01-31 25:00"}, "no valid time of day"},
      {{"2020-01-31 13:00 PM"}, "no valid time of day"},
      {{"Jan 5"}, "not a date in a known spelling"},
      {{"Jan 20 14:00:05"}, "not a date in a known spelling"},
      {{"2020-01-31 14:00:"}, "no valid time of day"},
      {{"31 Jan"}, "not a date in a known spelling"},
      {{"14:00:05"}, "a time of day without a date"},
      {{"2020-01-31 14:00 CST"}, "write a zone as its offset"},
      {{"2020-01-31T14:00Z", "2020-01-31T15:00"},
       "line 3: '2020-01-31T15:00' in column 't' has no zone"},
      {{"2020-01-31", "43862"}, "is a number, but '2020-01-31' on line 2 is a date"},
      {{"13/01/2020", "01/14/2020"}, "cannot have the day first, as '13/01/2020' on line 2 has"},
      {{"2020-10-25 02:00", "2020-10-25 02:30", "2020-10-25 02:00"}, "if the clocks were put back"},
  };
  for (const auto& fault : faults) check_refusal([&] { with_times(fault.first); }, fault.second);
  check_refusal([] { with_times({"2020-01-31"}, {.start = 2020}); }, "time.start is a number");
  check_refusal(
      [] { with_times({"2020-01-31 14:00"}, {.start_date = parse_iso("2020-01-01T00:00Z")}); },
      "has no zone, but time.start has one");
}

TEST_CASE("a table gives its dates back") {
  const Scratch scratch;
  const TableReading reading{.start_date = parse_iso("2020-02-28")};
  const auto write = [&](const char* name, double step) {
    TableWriter writer(scratch / name, {"t", "y"});
    for (const int k : {1, 2}) {
      writer.time(k * step, reading.calendar(step));
      writer.number(k);
      writer.end_row();
    }
    writer.commit();
    return contents(scratch / name);
  };
  CHECK(write("days.csv", 1) == "t,y\n2020-02-29,1\n2020-03-01,2\n");
  CHECK(write("halves.csv", 0.5) == "t,y\n2020-02-28T12:00:00,1\n2020-02-29T00:00:00,2\n");
  const std::string array = write("halves.npy", 0.5);
  CHECK(array.find("('t', '<M8[us]')") != std::string::npos);
  CHECK(observations_in(array, {"t", {"y"}, {}, reading}).at(0).times == Times{0.5, 1});
  check_refusal([&] { write("far.csv", 1e7); }, "no date in the years 0 to 9999");
}

}  // namespace
}  // namespace ddf::test
