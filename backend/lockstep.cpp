#include "backend/lockstep.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <utility>

namespace ddf {

class Lockstep::Member final : public Backend {
 public:
  Member(Lockstep& all, std::size_t number) : all_(all), number_(number) {}

  std::string description() const override { return all_.backend_.description(); }

  void* allocate(std::size_t bytes) override { return all_.backend_.allocate(bytes); }
  void release(void* memory) noexcept override {
    list().empty() ? all_.backend_.release(memory) : all_.retired_.push_back(memory);
  }

  void upload(void* destination, const void* source, std::size_t bytes) override {
    catch_up();
    all_.backend_.upload(destination, source, bytes);
  }
  void download(void* destination, const void* source, std::size_t bytes) override {
    catch_up();
    if (!all_.results_.holds(source)) {
      all_.backend_.download(destination, source, bytes);
      return;
    }
    all_.fetch_results();
    std::memcpy(destination, &all_.results_.copy[all_.results_.offset_of(source)], bytes);
  }

  void copy(void* destination, const void* source, std::size_t bytes) override {
    if (bytes % sizeof(std::uint32_t) != 0) throw Error("internal error: a copy of part of a word");
    run(CopyWords{static_cast<Index>(bytes / sizeof(std::uint32_t)),
                  static_cast<const std::uint32_t*>(source),
                  static_cast<std::uint32_t*>(destination)});
  }
  void zero(void* destination, std::size_t bytes) override { copy(destination, nullptr, bytes); }
  void run(const Operation& operation) override { list().push_back(operation); }

  bool postpones() const override { return true; }
  const void* stage_input(const void* source, std::size_t bytes) override {
    std::byte* place = all_.inputs_.take(bytes);
    if (place != nullptr && bytes > 0)
      std::memcpy(&all_.inputs_.copy[all_.inputs_.offset_of(place)], source, bytes);
    return place;
  }
  void* stage_result(std::size_t bytes) override { return all_.results_.take(bytes); }

 private:
  Operations& list() { return all_.lists_[number_]; }
  void catch_up() {
    if (!list().empty()) all_.send();
  }

  Lockstep& all_;
  std::size_t number_;
};

std::byte* Lockstep::Stage::take(std::size_t bytes) {
  const Index first = std::ssize(copy);
  const Index end = first + round_up(static_cast<Index>(bytes), sizeof(double));
  if (end > memory.size()) return nullptr;
  copy.resize(end);
  return memory.data() + first;
}

std::ptrdiff_t Lockstep::Stage::offset_of(const void* address) const {
  return static_cast<const std::byte*>(address) - memory.data();
}

bool Lockstep::Stage::holds(const void* address) const {
  const std::less<const void*> before;  // NOLINT(modernize-use-transparent-functors): of any types
  return !before(address, memory.data()) && before(address, memory.data() + copy.size());
}

Lockstep::Lockstep(Backend& backend, std::size_t staged_bytes)
    : backend_(backend),
      staged_bytes_(staged_bytes),
      inputs_{{backend, 0}},
      results_{{backend, 0}} {}

Lockstep::~Lockstep() { release_retired(); }

Backend& Lockstep::add_member() {
  lists_.emplace_back();
  return *members_.emplace_back(std::make_unique<Member>(*this, members_.size()));
}

void Lockstep::next_row() {
  send();
  for (Stage* stage : {&inputs_, &results_}) {
    stage->copy.clear();
    stage->memory.reserve(static_cast<Index>(members_.size() * staged_bytes_));
  }
  inputs_sent_ = 0;
}

void Lockstep::send() {
  if (std::ranges::all_of(lists_, &Operations::empty)) return;
  inputs_.memory.upload(std::span(inputs_.copy).subspan(inputs_sent_), inputs_sent_);
  inputs_sent_ = std::ssize(inputs_.copy);
  results_fetched_ = false;
  // Emptied first, so that nothing runs twice after a failure.
  backend_.run_together(std::exchange(lists_, std::vector<Operations>(lists_.size())));
  release_retired();
}

void Lockstep::fetch_results() {
  if (results_fetched_) return;
  backend_.download(results_.copy.data(), results_.memory.data(), results_.copy.size());
  results_fetched_ = true;
}

void Lockstep::release_retired() noexcept {
  for (void* memory : retired_) backend_.release(memory);
  retired_.clear();
}

}  // namespace ddf
