// Observations that arrive piece by piece, as through a pipe.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "host/files/csv/csv_reader.hpp"
#include "host/files/data_files.hpp"
#include "host/files/table/sequence_tracker.hpp"

namespace ddf {

struct ObservationRow {
  std::size_t sequence = 0;  ///< Numbered in the order of their first rows.
  std::string label;
  double time = 0;
  std::span<const double> values;    ///< NaN where one is missing.
  std::optional<Calendar> calendar;  ///< The sequence's calendar, if the times are dates.
};

/// Hands on each row of a CSV table once its line has ended, and keeps nothing of it. It reads and
/// refuses what read_observations does. Rows wait only while a number such as 1,250 or a date such
/// as 01/02/2020 is ambiguous, or while an unread column could be the time.
class ObservationStream {
 public:
  using Receive = std::function<void(const ObservationRow&)>;

  ObservationStream(std::string name, const ColumnNames& columns, Receive receive, Warn warn);

  void feed(std::string_view bytes);
  /// Tells why no header has been found yet or why dates are held back, for an input that has
  /// paused.
  void explain_wait();
  /// Ends the input. Input that cannot be read in pieces (.npy, UTF-16, a table that begins with
  /// its newest rows) has been kept, and is returned whole. So is one that ended before its first
  /// row did.
  std::optional<std::vector<Sequence>> finish();

 private:
  void take_whole_lines();
  void seek_header();
  bool begins_with_newest(const CsvHeader& header) const;
  void read_records(bool more_follows);
  void hand_on_rows();
  void pass_warnings();

  Source source_;
  TableRequest request_;
  Receive receive_;
  Warn warn_;
  SequenceTracker tracker_;
  std::optional<CsvReader> reader_;  ///< Made once the header is known.
  std::string bytes_;                ///< Input that is not decoded yet.
  std::string text_;                 ///< Whole lines that are not read yet.
  std::size_t line_ = 1;             ///< The number of the first of those lines.
  bool after_return_ = false;        ///< A line feed that comes next ends no line of its own.
  bool is_kept_whole_ = false;
  std::string cause_of_wait_;  ///< Why there is no reader yet.
  bool explained_ = false;
  bool explained_dates_ = false;
};

/// Feeds standard input to the stream, until that ends.
void feed_standard_input(ObservationStream& stream);

/// Whether standard input is a pipe, a socket or a terminal rather than a file.
bool standard_input_is_live();

}  // namespace ddf
