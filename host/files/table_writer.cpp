#include "host/files/table_writer.hpp"

#include <fmt/core.h>

#include <cmath>
#include <set>

#include "core/base/error.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/files/io/cell_buffer.hpp"
#include "host/files/npy/npy_writer.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

/// Quoted wherever a reader could split it, trim it or take it for a comment.
std::string csv_cell(std::string_view text) {
  std::string guarded = guard_formula(text);
  if (text.find_first_of(",;|\t\"\r\n") == std::string_view::npos && !text.starts_with('#') &&
      trimmed(text) == text) {
    return guarded;
  }
  std::string cell = "\"";
  for (const char c : guarded) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

void check_distinct(const std::vector<std::string>& columns) {
  std::set<std::string_view> seen;
  for (const std::string& name : columns) {
    if (seen.insert(name).second) continue;
    throw InputError(fmt::format("two columns of the output would be named {}", in_quotes(name)));
  }
}

}  // namespace

class TableWriter::Format {
 public:
  Format(const std::filesystem::path& path, const std::vector<std::string>& columns)
      : columns_(columns), file_(path) {
    check_distinct(columns);
    if (lower_case(path.extension().string()) == ".npy") {
      npy_.emplace(columns);
      return;
    }
    for (std::size_t i = 0; i < columns.size(); ++i) write_csv(i, csv_cell(columns[i]));
    csv_.put('\n');
  }

  void text(std::string_view cell) {
    const std::size_t column = next_column();
    if (npy_) {
      npy_->text(column, cell);
    } else {
      // A sequence's label comes again in each of its rows.
      if (cell != last_text_) {
        last_text_ = cell;
        last_cell_ = csv_cell(cell);
      }
      write_csv(column, last_cell_);
    }
  }

  void blank() {
    const std::size_t column = next_column();
    if (npy_) {
      npy_->number(column, std::nullopt);
    } else {
      write_csv(column, "");
    }
  }

  void number(double cell) {
    const std::size_t column = next_column();
    if (std::isnan(cell)) {
      throw Error(fmt::format("the result in column {} of row {} is not a number",
                              in_quotes(columns_[column]), rows_ + 1));
    }
    if (npy_) {
      npy_->number(column, cell);
    } else {
      write_csv(column, "");
      csv_.put(cell);
    }
  }

  void date(Instant cell) {
    const std::size_t column = next_column();
    if (npy_) {
      npy_->date(column, Instant{cell.wall_clock()});  // NumPy's dates have no zone.
    } else {
      write_csv(column, iso_text(cell));
    }
  }

  void end_row() {
    if (cells_ != columns_.size()) misshapen();
    if (!npy_) csv_.put('\n');
    cells_ = 0;
    ++rows_;
  }

  void flush() {
    csv_.pass_on();
    file_.flush();
  }

  void commit() {
    if (cells_ != 0) misshapen();
    if (npy_) npy_->write(file_, rows_);
    csv_.pass_on();
    file_.commit();
  }

 private:
  [[noreturn]] void misshapen() const {
    throw Error(fmt::format("row {} does not end after its {} cells", rows_ + 1, columns_.size()));
  }

  std::size_t next_column() {
    if (cells_ == columns_.size()) misshapen();
    return cells_++;
  }

  void write_csv(std::size_t column, std::string_view cell) {
    if (column > 0) csv_.put(',');
    csv_.put(cell);
  }

  std::vector<std::string> columns_;
  AtomicFile file_;
  CellBuffer csv_{file_};
  std::optional<NpyWriter> npy_;
  std::string last_text_, last_cell_;
  std::size_t rows_ = 0;
  std::size_t cells_ = 0;  ///< Of the current row.
};

TableWriter::TableWriter(const std::filesystem::path& path, const std::vector<std::string>& columns)
    : format_(std::make_unique<Format>(path, columns)) {}
TableWriter::~TableWriter() = default;

void TableWriter::text(std::string_view cell) { format_->text(cell); }
void TableWriter::number(std::optional<double> cell) {
  if (cell) {
    format_->number(*cell);
  } else {
    format_->blank();
  }
}

void TableWriter::numbers(std::span<const double> cells) {
  for (const double cell : cells) format_->number(cell);
}

void TableWriter::time(double t, const std::optional<Calendar>& calendar) {
  if (calendar && !std::isnan(t)) {
    format_->date(calendar->instant_of(t));
  } else {
    format_->number(t);
  }
}

void TableWriter::end_row() { format_->end_row(); }
void TableWriter::flush() { format_->flush(); }
void TableWriter::commit() { format_->commit(); }

}  // namespace ddf
