#include "host/files/observation_stream.hpp"

#include <poll.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <utility>

#include "host/files/io/descriptor.hpp"
#include "host/files/io/input.hpp"
#include "host/files/npy/npy_header.hpp"
#include "host/files/text/encoding.hpp"

namespace ddf {
namespace {

/// find_header looks no further than this, so more input cannot bring a header.
constexpr std::ptrdiff_t kLinesSearched = 2002;
constexpr std::size_t kBytesSearched = std::size_t{4} << 20;

std::size_t whole_lines_length(std::string_view bytes) { return bytes.find_last_of("\r\n") + 1; }

}  // namespace

ObservationStream::ObservationStream(std::string name, const ColumnNames& columns, Receive receive,
                                     Warn warn)
    : source_{std::move(name)},
      request_{columns},
      receive_(std::move(receive)),
      warn_(std::move(warn)),
      tracker_(columns) {}

void ObservationStream::feed(std::string_view bytes) {
  bytes_ += bytes;
  if (is_kept_whole_) {
    if (bytes_.size() > kMaxInputBytes) source_.fail("it is larger than the limit of 1 GiB");
    return;
  }
  // Only the new bytes are searched, or a long line would be searched again for each piece of it.
  if (!reader_ && (bytes_.starts_with(kNpyMagic) || bytes.find('\0') != std::string_view::npos)) {
    is_kept_whole_ = true;
    return;
  }
  if (whole_lines_length(bytes) > 0 && !reader_) {
    seek_header();
  } else if (whole_lines_length(bytes) > 0) {
    take_whole_lines();
    read_records(true);
  }
  if (bytes_.size() + text_.size() <= kMaxLineBytes) return;
  source_.fail(line_ + (reader_ ? 0 : count_line_ends(bytes_)), kLongRow);
}

// A title can name the columns too, so a header is believed only once a row follows it.
void ObservationStream::seek_header() {
  const std::size_t length = whole_lines_length(bytes_);
  const std::string text = decode_text(bytes_.substr(0, length), source_.name);
  const auto lines = std::max(std::ranges::count(text, '\n'), std::ranges::count(text, '\r'));
  const bool is_last_look = lines > kLinesSearched || text.size() > kBytesSearched;
  try {
    const CsvHeader header = find_header(text, source_, request_);
    cause_of_wait_.clear();
    if (!header.has_rows && !is_last_look) return;
    is_kept_whole_ = begins_with_newest(header);
    if (is_kept_whole_) {
      cause_of_wait_ = "the table has its newest row first, so all rows wait for its end";
      return;
    }
    line_ = header.body.line();
    text_ = text.substr(header.body.offset_in(text));
    reader_.emplace(source_, header, request_);
  } catch (const InputError& error) {
    if (is_last_look) throw;
    cause_of_wait_ = std::string("still waiting for a header. ") + error.what();
    return;
  }
  after_return_ = bytes_[length - 1] == '\r';
  bytes_.erase(0, length);
  read_records(true);
}

// A file that is sent through a pipe brings many rows at once, which show its order.
bool ObservationStream::begins_with_newest(const CsvHeader& header) const try {
  CsvReader trial(source_, header, request_);
  RecordCursor cursor = header.body;
  while (!cursor.at_end() && trial.read_record(cursor, true)) continue;
  return has_newest_first(trial.table());
} catch (const InputError&) {
  return false;  // The fault is met again, after the rows before it have been answered.
}

void ObservationStream::explain_wait() {
  const std::string doubt = reader_ ? reader_->doubt_of_times() : "";
  if (!doubt.empty() && !std::exchange(explained_dates_, true))
    warn_("rows are held back. " + doubt);
  if (!cause_of_wait_.empty() && !std::exchange(explained_, true)) warn_(cause_of_wait_);
}

void ObservationStream::take_whole_lines() {
  const std::size_t length = whole_lines_length(bytes_);
  const std::size_t skipped = after_return_ && text_.empty() && bytes_.starts_with('\n') ? 1 : 0;
  text_ += decode_text(bytes_.substr(skipped, length - skipped), source_.name);
  after_return_ = bytes_[length - 1] == '\r';
  bytes_.erase(0, length);
}

void ObservationStream::read_records(bool more_follows) {
  RecordCursor cursor(text_, line_);
  while (!cursor.at_end() && reader_->read_record(cursor, more_follows)) {
    if (reader_->is_settled()) hand_on_rows();
  }
  line_ = cursor.line();
  text_.erase(0, cursor.offset_in(text_));
}

void ObservationStream::hand_on_rows() {
  Table& table = reader_->table();
  // A pipe may never end, so this cannot wait for the whole column.
  reader_->times().check_plain_numbers(table);
  pass_warnings();
  const std::size_t width = request_.names.values.size();
  for (std::size_t row = 0; row < table.rows(); ++row) {
    check_row(table, row, request_.names);
    const std::size_t sequence = table.sequence_of(row);
    const double time = tracker_.add_row(table, row);
    receive_({sequence, table.label_of(row), time,
              std::span(table.values).subspan(row * width, width),
              tracker_.calendar_of(table, sequence)});
  }
  table.clear_rows();
}

void ObservationStream::pass_warnings() {
  std::ranges::for_each(std::exchange(reader_->table().warnings, {}), warn_);
}

std::optional<std::vector<Sequence>> ObservationStream::finish() {
  if (!reader_) return parse_observations(std::move(bytes_), source_.name, request_.names, warn_);
  if (bytes_.ends_with('\x1A')) bytes_.pop_back();  // The end-of-file mark of DOS.
  bytes_ += '\n';
  take_whole_lines();
  read_records(false);
  reader_->finish();
  hand_on_rows();
  tracker_.finish(reader_->table());
  pass_warnings();
  return std::nullopt;
}

void feed_standard_input(ObservationStream& stream) {
  constexpr int kPatienceMilliseconds = 2000;
  std::array<char, 1 << 16> block;
  for (pollfd input{STDIN_FILENO, POLLIN, 0};;) {
    if (::poll(&input, 1, kPatienceMilliseconds) == 0) {
      stream.explain_wait();
      continue;
    }
    const ssize_t count = ::read(STDIN_FILENO, block.data(), block.size());
    if (count == 0) return;
    if (count > 0) {
      stream.feed({block.data(), static_cast<std::size_t>(count)});
    } else if (errno != EINTR && errno != EAGAIN) {
      throw InputError("cannot read standard input: " + system_cause());
    }
  }
}

bool standard_input_is_live() {
  struct stat status{};
  return ::fstat(STDIN_FILENO, &status) == 0 && !S_ISREG(status.st_mode) &&
         !S_ISDIR(status.st_mode);
}

}  // namespace ddf
