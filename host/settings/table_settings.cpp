#include "host/settings/table_settings.hpp"

#include "core/base/error.hpp"
#include "host/files/csv/csv_numbers.hpp"
#include "host/files/text/date_text.hpp"

namespace ddf {
namespace {

void read_start_of_time(Reader& reader, TableReading& reading) {
  const std::string key = "time.start";
  const Value* value = reader.take(key);
  reading.has_default_start = is_default(value);
  const auto* text = value == nullptr ? nullptr : std::get_if<std::string>(&value->data);
  if (text == nullptr) {
    reader.read(key, reading.start, {-1e15, 1e15});
    return;
  }
  reading.starts_at_first_row = *text == "first";
  reading.start_date = parse_iso(*text);
  if (reading.starts_at_first_row || reading.start_date) return;
  reject(key, *value,
         "expected a number without quotes, a date such as 2020-01-31 or 2020-01-31T14:00:00, or "
         "\"first\"");
}

std::optional<std::string> read_text_if_given(Reader& reader, const std::string& key) {
  if (reader.take(key) == nullptr) return std::nullopt;
  std::string text;
  reader.read(key, text);
  return text;
}

void read_origin_of_time(Reader& reader, TableReading& reading) {
  const auto text = read_text_if_given(reader, "time.origin");
  if (!text) return;
  if (!reading.starts_at_first_row)
    reader.fail("time.origin", "needs time.start = \"first\"; any other start is its own origin");
  reading.start_date = parse_iso(*text);
  if (!reading.start_date) reader.fail("time.origin", "expected a date such as \"2020-01-31\"");
}

void read_zone(Reader& reader, TableReading& reading) {
  const auto name = read_text_if_given(reader, "time.zone");
  if (!name) return;
  try {
    reading.zone = zone_named(*name);
  } catch (const InputError& error) {
    reader.fail("time.zone", error.what());
  }
}

/// The default is not written down, since giving time.unit at all changes what 20200131 means.
template <class T>
std::optional<T> read_if_given(Reader& reader, const std::string& key, const Choices<T>& choices) {
  if (reader.take(key) == nullptr) return std::nullopt;
  T choice = choices.front().second;
  reader.read(key, choice, choices);
  return choice;
}

void read_missing_codes(Reader& reader, TableReading& reading) {
  const std::string key = "observation.missing";
  const Value* value = reader.take(key);
  if (value == nullptr) return;
  const auto* list = std::get_if<Value::List>(&value->data);
  for (const Value& code : list == nullptr ? Value::List{*value} : *list) {
    // As a word, "-99" would not match -99.0, so to_number refuses it.
    const auto* word = std::get_if<std::string>(&code.data);
    if (word != nullptr && !is_number(*word)) {
      reading.missing_words.push_back(*word);
    } else {
      reading.missing_numbers.push_back(to_number(key, code));
    }
  }
}

}  // namespace

TableReading read_table_settings(Reader& reader) {
  TableReading reading;
  read_start_of_time(reader, reading);
  read_origin_of_time(reader, reading);
  read_zone(reader, reading);
  reading.unit = read_if_given<TimeUnit>(reader, "time.unit",
                                         {{"second", TimeUnit::kSecond},
                                          {"minute", TimeUnit::kMinute},
                                          {"hour", TimeUnit::kHour},
                                          {"day", TimeUnit::kDay},
                                          {"week", TimeUnit::kWeek},
                                          {"year", TimeUnit::kYear},
                                          {"month", TimeUnit::kMonth},
                                          {"quarter", TimeUnit::kQuarter},
                                          {"business-day", TimeUnit::kBusinessDay}});
  reading.order = read_if_given<DateOrder>(reader, "time.order",
                                           {{"day-first", DateOrder::kDayFirst},
                                            {"month-first", DateOrder::kMonthFirst}})
                      .value_or(DateOrder::kUnknown);
  read_missing_codes(reader, reading);
  reading.labels = read_text_if_given(reader, "data.sequence");
  reading.needs_labels = reading.labels && !reading.labels->empty();
  return reading;
}

}  // namespace ddf
