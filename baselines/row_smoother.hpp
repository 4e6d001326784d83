// The frame of the classical smoothers, which follow one sequence and keep a record of each row.
#pragma once

#include <any>
#include <functional>
#include <memory>
#include <utility>

#include "core/base/philox.hpp"
#include "core/filter.hpp"

namespace ddf {

/// `Row` is what the filter leaves at one row. Its method bytes() gives its size in memory.
template <class Row>
class RowSmoother : public Smoother {
 public:
  /// `take_row` asks the filter for the row that it has just analysed.
  RowSmoother(std::function<Row()> take_row, const Smoothing& wanted, std::uint64_t seed)
      : take_row_(std::move(take_row)), wanted_(wanted), stream_{seed, Purpose::kSmoothing} {}

  Record record() final {
    const Shared row = std::make_shared<const Row>(take_row_());
    return {row, row->bytes()};
  }

  void turn(SequenceRange sequences) final {
    stream_ = {stream_.seed, Purpose::kSmoothing, static_cast<std::uint32_t>(sequences.first)};
    later_.reset();
  }

  std::vector<Smoothed> step_back(const Snapshot& record) final {
    const auto& row = std::any_cast<const Shared&>(record);
    std::vector<Smoothed> batch;
    batch.push_back(smooth(row, later_.get()));
    later_ = row;
    return batch;
  }

 protected:
  using Shared = std::shared_ptr<const Row>;

  /// One step of the backward recursion. `later` is the row after this one, or null at the last
  /// row.
  virtual Smoothed smooth(const Shared& row, const Row* later) = 0;

  const Smoothing& wanted() const { return wanted_; }
  /// A stream that no earlier call for this sequence gave.
  Stream next_stream() { return {stream_.seed, stream_.purpose, stream_.series, stream_.step++}; }

 private:
  std::function<Row()> take_row_;
  Smoothing wanted_;
  Stream stream_;
  Shared later_;
};

}  // namespace ddf
