#include <algorithm>
#include <cmath>
#include <sstream>

#include "host/files/npy/npy_header.hpp"
#include "host/files/observation_stream.hpp"
#include "host/files/text/date_text.hpp"
#include "tests/fuzz/targets.hpp"

namespace ddf::fuzz {
namespace {

/// The length picks the settings, so that any file is a first input as it stands.
ColumnNames columns_for(const std::string& bytes) {
  ColumnNames names{"t", {"y1"}};
  names.reading.missing_numbers = {-99};
  names.reading.order = static_cast<DateOrder>(bytes.size() % 3);
  if (bytes.size() % 11 < 9) names.reading.unit = static_cast<TimeUnit>(bytes.size() % 11);
  if (bytes.size() % 7 == 0) names.reading.zone = zone_named("Europe/Berlin");
  if (bytes.size() % 2 == 0) names.reading.row_time = [](int row) { return row; };
  if (bytes.size() % 5 == 0) names.reading.start_date = midnight_of(2020, 1, 1);
  return names;
}

void expect(bool holds, const char* fault) {
  if (!holds) throw Error(fault);
}

void read_whole(const std::string& bytes) {
  for (const Sequence& sequence : parse_observations(bytes, "text", columns_for(bytes), {})) {
    expect(sequence.observations.size() == sequence.times.size(), "a row lacks its value");
    expect(std::ranges::is_sorted(sequence.times), "times run backwards");
    for (std::size_t k = 0; k < sequence.times.size(); ++k) {
      expect(std::isfinite(sequence.times[k]), "a time is not finite");
      expect(!std::isinf(sequence.observations[k]), "a value is infinite");
    }
  }
}

void read_in_halves(const std::string& bytes) {
  ObservationStream stream(
      "text", columns_for(bytes), [](const auto& /*row*/) {}, [](const auto& /*warning*/) {});
  stream.feed(std::string_view(bytes).substr(0, bytes.size() / 2));
  stream.feed(std::string_view(bytes).substr(bytes.size() / 2));
  stream.finish();
}

void check_written_back(Instant instant, TimeUnit unit) {
  const auto again = parse_iso(iso_text(instant));
  expect(
      again && again->microseconds == instant.microseconds && again->has_zone == instant.has_zone,
      "a date reads back as another");
  if (instant.microseconds % 1000 != 0) return;
  const Calendar calendar{Instant{}, unit};
  expect(calendar.instant_of(calendar.time_of(instant)).microseconds == instant.microseconds,
         "a date comes back from the model's time as another");
}

}  // namespace

void csv(const std::string& bytes) {
  // A stream seeks its header in each piece, so most refused inputs are spared it.
  if (bytes.size() % 4 == 0) run(read_in_halves, bytes);
  read_whole(bytes);
  if (bytes.size() % 4 != 0) read_in_halves(bytes);
}

void dates(const std::string& bytes) {
  std::string table = "t|y1\n";
  std::istringstream lines(bytes);
  for (std::string cell; std::getline(lines, cell);) {
    const DateReadings readings = read_date(cell);
    for (const auto& instant : {readings.day_first, readings.month_first}) {
      if (instant) check_written_back(*instant, static_cast<TimeUnit>(bytes.size() % 6));
    }
    table += cell + "|1\n";
  }
  read_whole(table);
}

void npy(const std::string& bytes) {
  read_whole(bytes.starts_with(kNpyMagic) ? bytes : std::string(kNpyMagic) + bytes);
}

}  // namespace ddf::fuzz
