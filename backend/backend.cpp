#include "backend/backend.hpp"

#include <cxxabi.h>
#include <fmt/core.h>

#include <cctype>
#include <cstdlib>
#include <typeinfo>
#include <utility>

#include "core/base/error.hpp"
#include "core/base/stopwatch.hpp"

namespace ddf {
namespace {

class OperationList final : public Recording {
 public:
  OperationList(Backend& backend, std::vector<Operation> operations)
      : backend_(backend), operations_(std::move(operations)) {}

  void replay() override {
    for (const Operation& operation : operations_) backend_.run(operation);
  }

 private:
  Backend& backend_;
  std::vector<Operation> operations_;
};

class HostAllReduce final : public AllReduce {
 public:
  HostAllReduce(const Ranks& ranks, float weight) : ranks_(ranks), weight_(weight) {}

  void run(float* values, Index count) override {
    const std::span<float> own(values, count);
    for (float& value : own) value *= weight_;
    ranks_.sum(own);
  }

 private:
  const Ranks& ranks_;
  float weight_;
};

std::string snake_case_name(const std::type_info& type) {
  const std::unique_ptr<char, void (*)(void*)> qualified(
      abi::__cxa_demangle(type.name(), nullptr, nullptr, nullptr), std::free);
  const std::string_view full = qualified.get();
  std::string name;
  for (const char letter : full.substr(full.rfind(':') + 1)) {
    if (std::isupper(letter) != 0 && !name.empty()) name += '_';
    name += static_cast<char>(std::tolower(letter));
  }
  return name;
}

}  // namespace

std::string_view name_of(const Operation& operation) {
  return std::visit(
      []<class Op>(const Op& /*op*/) -> std::string_view {
        static const std::string name = snake_case_name(typeid(Op));
        return name;
      },
      operation);
}

double Backend::run_timed(const Operation& operation) {
  const Stopwatch stopwatch;
  run(operation);
  return stopwatch.seconds();
}

std::unique_ptr<Recording> Backend::record(std::vector<Operation> operations) {
  return std::make_unique<OperationList>(*this, std::move(operations));
}

void Backend::run_together(std::span<const Operations> lists) {
  for (const Operations& list : lists) {
    for (const Operation& operation : list) run(operation);
  }
}

std::unique_ptr<AllReduce> Backend::connect(const Ranks& ranks, float weight) {
  return std::make_unique<HostAllReduce>(ranks, weight);
}

void throw_out_of_memory(const std::string& device, std::size_t bytes) {
  throw Error(fmt::format(
      "out of memory on {}: another {:.1f} MB were needed. In training, lower train.batch, "
      "train.pool or the network widths; in filtering, pf.particles, enkf.members or "
      "normalizer.samples",
      device, static_cast<double>(bytes) / 1e6));
}

}  // namespace ddf
