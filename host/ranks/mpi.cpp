// Ranks over MPI. Its default handler ends the job on a failed call, so no result needs a check.
#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>
#include <thread>

#include "core/base/stopwatch.hpp"
#include "host/ranks/launch.hpp"

namespace ddf {
namespace {

constexpr int kBytesTag = 1;
constexpr int kStatusTag = 2;
/// How long a rank that failed waits to hear whether the others have ended too.
constexpr double kGraceSeconds = 3;

/// MPI counts in int, so a long array goes in pieces.
template <class T, class Call>
void in_pieces(std::span<T> values, const Call& call) {
  constexpr std::size_t kLongest = std::size_t{1} << 28;
  for (std::size_t first = 0; first < values.size(); first += kLongest)
    call(values.data() + first, static_cast<int>(std::min(kLongest, values.size() - first)));
}

Ranks::Place place_in(MPI_Comm group) {
  Ranks::Place place;
  MPI_Comm_rank(group, &place.rank);
  MPI_Comm_size(group, &place.count);
  return place;
}

Ranks::Place place_on_machine() {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const Ranks::Place place = place_in(machine);
  MPI_Comm_free(&machine);
  return place;
}

void send_to_leader(const std::string& bytes) {
  const std::uint64_t size = bytes.size();
  MPI_Send(&size, 1, MPI_UINT64_T, 0, kBytesTag, MPI_COMM_WORLD);
  in_pieces(std::span(bytes), [](const char* piece, int count) {
    MPI_Send(piece, count, MPI_CHAR, 0, kBytesTag, MPI_COMM_WORLD);
  });
}

std::string receive_from(int rank) {
  std::uint64_t size = 0;
  MPI_Recv(&size, 1, MPI_UINT64_T, rank, kBytesTag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  std::string bytes(size, '\0');
  in_pieces(std::span(bytes), [&](char* piece, int count) {
    MPI_Recv(piece, count, MPI_CHAR, rank, kBytesTag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  });
  return bytes;
}

/// The exit statuses of the ranks that have ended. They go from each rank to each, since a
/// collective call would say nothing until all had ended.
class Endings {
 public:
  Endings(int status, int ranks) : status_(status), heard_(ranks), sends_(ranks) {
    for (int rank = 0; rank < ranks; ++rank)
      MPI_Isend(&status_, 1, MPI_INT, rank, kStatusTag, MPI_COMM_WORLD, &sends_[rank]);
  }

  /// Whether all have ended before `patient` says no.
  bool await(const std::function<bool()>& patient) {
    while (!std::ranges::all_of(heard_, [](auto status) { return status.has_value(); })) {
      if (hear_one()) continue;
      if (!patient()) return false;
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    MPI_Waitall(static_cast<int>(sends_.size()), sends_.data(), MPI_STATUSES_IGNORE);
    return true;
  }

  Index first_failed() const {
    const auto failed = [](std::optional<int> status) { return status.value_or(0) != 0; };
    return std::ranges::find_if(heard_, failed) - heard_.begin();
  }

 private:
  bool hear_one() {
    int waiting = 0;
    MPI_Status note{};
    MPI_Iprobe(MPI_ANY_SOURCE, kStatusTag, MPI_COMM_WORLD, &waiting, &note);
    if (waiting == 0) return false;
    MPI_Recv(&heard_[note.MPI_SOURCE].emplace(), 1, MPI_INT, note.MPI_SOURCE, kStatusTag,
             MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return true;
  }

  int status_;
  std::vector<std::optional<int>> heard_;
  std::vector<MPI_Request> sends_;
};

class MpiLaunch final : public Launch {
 public:
  MpiLaunch() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    in_job_ = place_in(MPI_COMM_WORLD);
    on_machine_ = place_on_machine();
  }

  ~MpiLaunch() override { MPI_Finalize(); }

  Place in_job() const override { return in_job_; }
  Place on_machine() const override { return on_machine_; }

  void sum(std::span<float> values) const override {
    in_pieces(values, [](float* piece, int count) {
      MPI_Allreduce(MPI_IN_PLACE, piece, count, MPI_FLOAT, MPI_SUM, MPI_COMM_WORLD);
    });
  }

  void broadcast(std::string& bytes) const override {
    std::uint64_t size = bytes.size();
    MPI_Bcast(&size, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD);
    bytes.resize(size);
    in_pieces(std::span(bytes),
              [](char* piece, int count) { MPI_Bcast(piece, count, MPI_CHAR, 0, MPI_COMM_WORLD); });
  }

  std::vector<std::string> gather(const std::string& bytes) const override {
    std::vector<std::string> others;
    if (leads()) {
      for (int rank = 1; rank < count(); ++rank) others.push_back(receive_from(rank));
    } else {
      send_to_leader(bytes);
    }
    return others;
  }

  void finish(int status, const std::function<void()>& report) const override {
    Endings endings(status, count());
    const Stopwatch stopwatch;
    const auto is_first = [&] { return endings.first_failed() == in_job_.rank; };
    const bool all_ended =
        endings.await([&] { return !is_first() || stopwatch.seconds() < kGraceSeconds; });
    if (is_first()) report();
    if (!all_ended) MPI_Abort(MPI_COMM_WORLD, status);
  }

 private:
  Place in_job_, on_machine_;
};

}  // namespace

Launch* ddf_new_mpi_launch() { return new MpiLaunch; }

}  // namespace ddf
