// The arrays of one case, with the guards and tolerances by which its results are judged.
#pragma once

#include <cstdint>
#include <string>
#include <type_traits>
#include <vector>

#include "backend/buffer.hpp"
#include "backend/check/inputs.hpp"
#include "backend/device.hpp"

namespace ddf::check {

/// An entry may be off by the sum of the three terms. The default asks for equality.
struct Tolerance {
  double absolute = 0;
  double relative = 0;       ///< Times the reference's entry.
  double of_peak = 0;        ///< Times the largest finite entry of the reference's array.
  bool exact_zeros = false;  ///< Where the reference has zero, nothing else will do.
  bool nan = false;          ///< NaN is a specified result, and must then be one on both sides.
};

/// What a trial left in one array.
struct Outcome {
  std::string name;
  Tolerance tolerance;
  std::vector<double> values;  ///< Empty unless the array is a result.
  std::string fault;           ///< What is wrong whatever the reference says, if anything.
};

/// One run of a case on one back end. Each array that it hands out lies between guard words.
class Trial {
 public:
  Trial(Backend& backend, Precision precision) : backend_(backend), precision_(precision) {}

  Backend& backend() { return backend_; }
  /// The tolerance for a network's results, at the precision of the back end under test.
  Tolerance network_tolerance() const;
  Random& random() { return random_; }
  void run(const Operation& operation) { backend_.run(operation); }

  /// An array that must not change. An empty one is null.
  template <class T>
  const T* input(const char* name, const std::vector<T>& values) {
    if (values.empty()) return nullptr;
    return add<T>(name, Role::kInput, std::ssize(values), values.data(), {});
  }
  /// A result that starts from given values.
  template <class T>
  T* updated(const char* name, const std::vector<T>& values, Tolerance tolerance = {}) {
    return add<T>(name, Role::kResult, std::ssize(values), values.data(), tolerance);
  }
  /// A result that starts as a marked NaN, and must be written in full.
  template <class T = float>
  T* output(const char* name, Index count, Tolerance tolerance = {}) {
    return add<T>(name, Role::kResult, count, nullptr, tolerance);
  }
  /// An array whose contents are the back end's own, and are not compared.
  float* workspace(const char* name, Index count) {
    return add<float>(name, Role::kWorkspace, count, nullptr, {});
  }

  const float* uniform(const char* name, Index count, float low = -1, float high = 1) {
    return input(name, random_.uniform(count, low, high));
  }
  /// A result that starts from random values between −1 and 1.
  float* accumulated(const char* name, Index count, Tolerance tolerance = {}) {
    return updated(name, random_.uniform(count), tolerance);
  }
  /// An input of random whole numbers, from `least` to just below `end`.
  const std::int32_t* indices(const char* name, Index count, int least, Index end) {
    return input(name, random_.indices(count, least, end));
  }
  /// Makes inputs of all the arrays of NetworkInputs or GaussianInputs.
  template <class Inputs>
  auto place(const Inputs& inputs) {
    return inputs.placed(
        [this](const char* name, const std::vector<float>& values) { return input(name, values); });
  }
  /// A stream in which no field is zero, so that a kernel that ignores one fails.
  Draws draws(const TrainingClock* clock = nullptr);
  const TrainingClock* clock_at(std::uint32_t step) {
    return input<TrainingClock>("clock", {{step, 0}});
  }

  std::vector<Outcome> outcomes() const;

 private:
  enum class Role { kInput, kResult, kWorkspace };
  enum class Element { kFloat, kDouble, kWord };

  struct Array {
    const char* name;
    Role role;
    Element element;
    Tolerance tolerance;
    Index guard;                         ///< Words on each side.
    std::vector<std::uint32_t> initial;  ///< With the guards.
    Buffer<std::uint32_t> memory;

    std::string find_fault(const std::vector<std::uint32_t>& words) const;
    std::vector<double> decode(const std::vector<std::uint32_t>& words) const;
  };

  template <class T>
  T* add(const char* name, Role role, Index count, const T* values, Tolerance tolerance) {
    static_assert(sizeof(T) % sizeof(std::uint32_t) == 0);
    Element element = Element::kWord;
    if (std::is_same_v<T, float>) element = Element::kFloat;
    if (std::is_same_v<T, double>) element = Element::kDouble;
    return static_cast<T*>(add_bytes(name, role, element, count * sizeof(T), values, tolerance));
  }
  void* add_bytes(const char* name, Role role, Element element, std::size_t bytes,
                  const void* values, Tolerance tolerance);

  Backend& backend_;
  Precision precision_;
  Random random_;
  std::vector<Array> arrays_;
};

}  // namespace ddf::check
