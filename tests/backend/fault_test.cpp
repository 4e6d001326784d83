// Faults planted in an otherwise right back end, each of which the table has to report.
#include <doctest/doctest.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <string>
#include <utility>

#include "backend/check/check.hpp"
#include "backend/check/inputs.hpp"
#include "tests/reference/reference.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf {
namespace {

using reference::execute;

/// Runs its own version of one operation.
template <class Op>
class Faulty final : public ReferenceBackend {
 public:
  explicit Faulty(std::function<void(Op)> version) : version_(std::move(version)) {}

  void run(const Operation& operation) override {
    if (const Op* op = std::get_if<Op>(&operation)) {
      version_(*op);
    } else {
      ReferenceBackend::run(operation);
    }
  }

 private:
  std::function<void(Op)> version_;
};

/// What the first case of a family that fails says, or nothing.
template <class Op>
std::string complaint(const std::string& family, std::function<void(Op)> version,
                      Precision precision = Precision::kFp32) {
  Faulty<Op> subject(std::move(version));
  ReferenceBackend reference;
  for (const check::Case& test : check::cases()) {
    if (!test.name.starts_with(family)) continue;
    const check::Verdict verdict = check::compare(test, subject, reference, precision);
    if (!verdict.passed) return verdict.where;
  }
  return {};
}

std::string after_forward(void (*damage)(const MlpForward&)) {
  return complaint<MlpForward>("mlp/", [&](const MlpForward& op) {
    execute(op);
    damage(op);
  });
}

TEST_CASE("a NaN, an infinity and a slightly wrong value are caught and located") {
  CHECK(after_forward([](const MlpForward& op) {
          op.output[3] = check::kNan;
        }).starts_with("output[3] is nan"));
  CHECK(after_forward([](const MlpForward& op) {
          op.output[4] = check::kInfinity;
        }).starts_with("output[4] is inf"));
  CHECK(
      after_forward([](const MlpForward& op) { op.output[5] += 1e-4F; }).starts_with("output[5]"));
}

TEST_CASE("a write on either side of an array is caught, even one that only adds") {
  CHECK(after_forward([](const MlpForward& op) {
          op.output[-1] += 1e-20F;
        }).starts_with("output[-1] lies outside"));
  CHECK(after_forward([](const MlpForward& op) {
          op.activations[op.mlp.activation_count() + 100] = 0;
        }).starts_with("activations["));
}

TEST_CASE("a changed input is caught") {
  CHECK(after_forward([](const MlpForward& op) {
          const_cast<float*>(op.mlp.points)[2] = 0;
        }).starts_with("points[2] is an input"));
}

TEST_CASE("an output that is not written, or is read first, is caught") {
  CHECK(complaint<KernelSum>("kernel_sum/a NaN sample", [](const KernelSum& /*op*/) {
        }).starts_with("log sums[0] was not written"));
  CHECK(complaint<AffineMap>("affine_map/", [](AffineMap op) {
          op.keep = std::max(op.keep, 1e-30F);
          execute(op);
        }).starts_with("output[0]"));
}

TEST_CASE("a NaN that is dropped is caught") {
  CHECK(complaint<KernelSum>("kernel_sum/", [](const KernelSum& op) {
          execute(op);
          std::replace_if(
              op.log_sums, op.log_sums + op.count, [](double x) { return std::isnan(x); }, 0);
        }).starts_with("log sums[1] is 0"));
}

TEST_CASE("NaN on both sides fails where it is not the specified result") {
  Faulty<RunProgram> both([](const RunProgram& op) {
    execute(op);
    op.values[0] = check::kNan;
  });
  const std::vector<check::Case> cases = check::cases();
  const auto test = std::ranges::find(cases, "observe/a ring", &check::Case::name);
  REQUIRE(test != cases.end());
  CHECK(!check::compare(*test, both, both).passed);
}

TEST_CASE("draws that ignore the clock are caught in a replay") {
  CHECK(!complaint<DrawColumns>("replay/", [](DrawColumns op) {
           op.draws.clock = nullptr;
           execute(op);
         }).empty());
}

TEST_CASE("the least gradient in the padding is caught") {
  CHECK(complaint<MlpBackward>("mlp/", [](const MlpBackward& op) {
          execute(op);
          op.parameter_gradient[op.mlp.shape.parameter_count() - 1] = 1e-20F;
        }).starts_with("parameter gradient["));
}

void backward_with_tf32_weights(MlpBackward op) {
  const Index count = op.mlp.networks * op.mlp.shape.parameter_count();
  std::vector<float> rounded(op.mlp.parameters, op.mlp.parameters + count);
  for (float& x : rounded) {
    x = std::bit_cast<float>((std::bit_cast<std::uint32_t>(x) + 0x1000) & 0xFFFFE000);
  }
  op.mlp.parameters = rounded.data();
  execute(op);
}

TEST_CASE("TF32's rounding passes as TF32 alone") {
  CHECK(complaint<MlpBackward>("mlp/", backward_with_tf32_weights, Precision::kTf32).empty());
  CHECK(!complaint<MlpBackward>("mlp/", backward_with_tf32_weights).empty());
}

TEST_CASE("TF32's tolerance still sees one sample of 129 left out") {
  const auto without_last = [](MlpBackward op) {
    std::vector<float> outer(op.output_gradient, op.output_gradient + op.mlp.batch.samples());
    outer.back() = 0;
    op.output_gradient = outer.data();
    execute(op);
  };
  CHECK(complaint<MlpBackward>("mlp/1 x (1+9 of 9 > 64x3 > 1)", without_last, Precision::kTf32)
            .starts_with("parameter gradient["));
}

}  // namespace
}  // namespace ddf
