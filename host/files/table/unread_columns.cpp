#include "host/files/table/unread_columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/files/table/column_roles.hpp"
#include "host/files/text/cell_text.hpp"
#include "host/files/text/date_text.hpp"
#include "host/files/text/number_text.hpp"

namespace ddf {

class UnreadColumns::Suspicion {
 public:
  Suspicion() = default;
  Suspicion(const Suspicion&) = delete;
  Suspicion& operator=(const Suspicion&) = delete;
  virtual ~Suspicion() = default;

  /// Takes the cell of the table's last row. False once the column is cleared, and an InputError
  /// once the suspicion is confirmed.
  virtual bool holds_after(const Table& table, std::string_view cell) = 0;
  virtual std::string doubt() const { return {}; }
  virtual void finish(const Table& /*table*/) const {}
};

namespace {

/// The entry for the sequence of the table's last row.
template <class T>
T& of_last_sequence(std::vector<T>& entries, const Table& table, const T& first) {
  const std::size_t sequence = table.sequence_of(table.rows() - 1);
  if (sequence >= entries.size()) entries.resize(sequence + 1, first);
  return entries[sequence];
}

/// Watches a column of a table without times, in case it holds dates, or numbers that only rise or
/// only fall.
class CouldBeTime final : public UnreadColumns::Suspicion {
 public:
  CouldBeTime(std::string name, std::size_t position, std::string wanted)
      : name_(std::move(name)),
        position_(position),
        wanted_(std::move(wanted)),
        numbers_rows_(name_.empty()) {}

  bool holds_after(const Table& table, std::string_view cell) override {
    constexpr std::size_t kTellingSteps = 50;
    const std::optional<double> number = bare_number(cell);
    if (!number) {
      const DateReadings date = read_date(cell);
      if (date.is_date() || (date.is_like_date() && starts_like_number(cell))) refuse(table);
      return false;
    }
    if (rows_ == 0 && role_of_column(name_) == ColumnRole::kTime) refuse(table);
    if (rows_ == 0) first_ = *number;
    // pandas and R number the rows in a column without a name, from 0 or from 1.
    numbers_rows_ = numbers_rows_ && (first_ == 0 || first_ == 1) &&
                    *number == first_ + static_cast<double>(rows_);
    ++rows_;
    const double before = std::exchange(of_last_sequence<double>(latest_, table, NAN), *number);
    steps_ += static_cast<std::size_t>(!std::isnan(before));
    rises_ += static_cast<std::size_t>(*number > before);
    falls_ += static_cast<std::size_t>(*number < before);
    if (steps_ >= kTellingSteps && always_moves()) refuse(table);
    return rises_ == 0 || falls_ == 0;
  }

  std::string doubt() const override { return always_moves() ? complaint() : ""; }

  // Times may repeat, but a setting that is changed once or twice is no time.
  void finish(const Table& table) const override {
    const std::size_t moves = rises_ + falls_;
    const bool moves_often = !numbers_rows_ && moves > 2 && 4 * moves >= steps_;
    if (moves > 0 && (always_moves() || moves_often)) refuse(table);
  }

 private:
  bool always_moves() const { return !numbers_rows_ && rises_ + falls_ == steps_; }

  std::string complaint() const {
    const std::string subject = name_.empty()
                                    ? fmt::format("column {}, which has no name,", position_ + 1)
                                    : in_quotes(name_);
    return fmt::format(
        "there is no column {}, and {} could be the time; {}, or remove it if the rows are "
        "time.step apart",
        in_quotes(wanted_), subject,
        name_.empty() ? "give it that name" : fmt::format("set time.column = \"{}\"", name_));
  }

  [[noreturn]] void refuse(const Table& table) const { table.source.fail(complaint()); }

  std::string name_;
  std::size_t position_;
  std::string wanted_;
  bool numbers_rows_;
  double first_ = 0;
  std::vector<double> latest_;  ///< One for each sequence.
  std::size_t rows_ = 0, steps_ = 0, rises_ = 0, falls_ = 0;
};

/// Watches a column such as `month`, in case it differs between rows that have the same time.
class CouldBePartOfTime final : public UnreadColumns::Suspicion {
 public:
  explicit CouldBePartOfTime(std::string name) : name_(std::move(name)) {}

  bool holds_after(const Table& table, std::string_view cell) override {
    auto& [time, text] = of_last_sequence<Latest>(latest_, table, {});
    const double now = table.ordinal_of(table.rows() - 1);
    if (std::exchange(time, now) == now && text != cell) {
      table.source.fail(
          table.lines.back(),
          fmt::format("the row has the time of the one before, but differs in the unread column "
                      "{}; if that is part of the time, join the parts in one column, and else "
                      "remove it",
                      in_quotes(name_)));
    }
    text = cell;
    return true;
  }

 private:
  struct Latest {
    double time = NAN;
    std::string text;
  };

  std::string name_;
  std::vector<Latest> latest_;  ///< One for each sequence.
};

/// Watches a column of a table without labels, in case it is named like a key and has labels that
/// repeat, or its words cut the rows into blocks or tell rows of one time apart.
class CouldBeKey final : public UnreadColumns::Suspicion {
 public:
  CouldBeKey(std::string name, bool is_named_so)
      : name_(std::move(name)), is_named_so_(is_named_so) {}

  bool holds_after(const Table& table, std::string_view cell) override {
    // This bounds the time and the memory where every row has a new label. Rows of one time may
    // need many before the first comes back.
    constexpr std::size_t kMostLabels = 100'000;
    constexpr std::size_t kTellingRows = 12;
    const bool is_latest = rows_ > 0 && cell == labels_.all()[latest_label_];
    if (!is_latest && means_missing(cell)) return is_named_so_;
    if (!is_named_so_ && rows_ == 0 && (is_value(cell) || read_date(cell).is_date())) return false;
    count(table, cell);
    const std::size_t labels = labels_.all().size();
    if (is_named_so_) {
      if (labels > 1 && 2 * rows_ >= 3 * labels) refuse(table);
      return labels < (parted_ > 0 ? kMostLabels : kMostLabels / 10);
    }
    const bool could_be_blocks = !recurs_ && (rows_ < kTellingRows || rows_ >= 2 * labels);
    return labels < kMostLabels && (could_be_blocks || parts_times());
  }

  void finish(const Table& table) const override {
    const std::size_t labels = labels_.all().size();
    if (parts_times() && (is_named_so_ || recurs_)) refuse(table);
    const bool are_codes = std::ranges::all_of(
        labels_.all(), [](const std::string& label) { return is_digit(label.back()); });
    // Two blocks of words are as likely to be "final" and "provisional".
    if (!recurs_ && labels >= (are_codes ? 2 : 3) && rows_ >= 3 * labels) refuse(table);
  }

 private:
  void count(const Table& table, std::string_view cell) {
    const std::size_t known = labels_.all().size();
    const std::size_t label = labels_.index_of(cell);
    const bool changes = std::exchange(latest_label_, label) != label;
    recurs_ = recurs_ || (changes && label < known);
    ++rows_;
    if (!table.has_times()) return;
    const double time = table.ordinal_of(table.rows() - 1);
    if (std::exchange(latest_time_, time) == time) ++(changes ? parted_ : unparted_);
  }

  /// Whether many rows have the time of the one before, and none of them its label.
  bool parts_times() const { return unparted_ == 0 && parted_ > 0 && 4 * parted_ >= rows_; }

  [[noreturn]] void refuse(const Table& table) const {
    table.source.fail(fmt::format(
        "the unread column {} looks like the labels of several sequences, such as {} and {}; set "
        "data.sequence = \"{}\" to filter each alone, or data.sequence = \"\" if all rows are one "
        "sequence",
        in_quotes(name_), in_quotes(labels_.all()[0]), in_quotes(labels_.all()[1]), name_));
  }

  std::string name_;
  bool is_named_so_;
  Labels labels_;
  std::size_t latest_label_ = 0;
  double latest_time_ = NAN;
  bool recurs_ = false;  ///< Whether a label has come back after another.
  std::size_t rows_ = 0, parted_ = 0, unparted_ = 0;
};

}  // namespace

UnreadColumns::UnreadColumns(const std::vector<std::string>& names, const Columns& columns,
                             const TableRequest& request) {
  if (!request.needs_time) return;
  const bool lacks_labels = !columns.sequence && !request.names.reading.labels;
  for (const std::size_t at : columns.unread) {
    const std::string& name = names[at];
    if (std::ranges::count(request.names.given_elsewhere, name) > 0) continue;
    const ColumnRole role = role_of_column(name);
    const bool is_key = role == ColumnRole::kKey;
    if (lacks_labels && !name.empty() && (is_key || role == ColumnRole::kUnknown))
      suspects_.push_back({at, std::make_unique<CouldBeKey>(name, is_key)});
    if (!columns.time) {
      suspects_.push_back({at, std::make_unique<CouldBeTime>(name, at, request.names.time)});
    } else if (role == ColumnRole::kTime && name.size() > 1) {  // T is often a temperature.
      suspects_.push_back({at, std::make_unique<CouldBePartOfTime>(name)});
    }
  }
}

UnreadColumns::~UnreadColumns() = default;

void UnreadColumns::add_row(const Table& table, const CellAt& cell_at) {
  std::erase_if(suspects_, [&](const Suspect& own) {
    return !own.suspicion->holds_after(table, trimmed(cell_at(own.position)));
  });
}

std::string UnreadColumns::doubt() const {
  for (const Suspect& own : suspects_) {
    if (std::string text = own.suspicion->doubt(); !text.empty()) return text;
  }
  return {};
}

void UnreadColumns::finish(const Table& table) const {
  for (const Suspect& own : suspects_) own.suspicion->finish(table);
}

bool is_suspect_name(std::string_view name) {
  const ColumnRole role = role_of_column(name);
  return role == ColumnRole::kKey || role == ColumnRole::kTime;
}

}  // namespace ddf
