// Makes a filter of batches out of filters of one sequence, whose operations a Lockstep gathers.
#include <algorithm>
#include <any>
#include <utility>

#include "backend/lockstep.hpp"
#include "baselines/filters.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// These limit a batch: more samples would not keep a GPU busier, and with more sequences the host
/// would fall behind it.
constexpr Index kMostSamplesAtOnce = Index{1} << 21;
constexpr Index kMostMembers = 1024;

Index lockstep_capacity(const ClassicalSetup& setup, Index samples, int more_arrays) {
  const Index rows = std::max(setup.problem.states(), setup.problem.observed());
  // The floats are three arrays of states and the weights, and the doubles an analysis's matrices.
  const Index bytes = 4 * samples * (3 * rows + 5 + more_arrays * (rows + 1)) +
                      8 * (8 * rows * setup.problem.observed());
  const auto affordable = static_cast<Index>(setup.backend.batch_bytes()) / bytes;
  return std::clamp(std::min(affordable, kMostSamplesAtOnce / samples), Index{1}, kMostMembers);
}

std::size_t staged_bytes(const Problem& problem) {
  constexpr std::size_t kForUniforms = std::size_t{16} << 10;
  return kForUniforms + 8 * sizeof(double) * (problem.states() + problem.observed());
}

class LockstepFilter final : public Filter {
 public:
  LockstepFilter(const ClassicalSetup& setup, MakeClassical make, Index capacity)
      : setup_(setup),
        make_(std::move(make)),
        capacity_(capacity),
        lockstep_(setup.backend, staged_bytes(setup.problem)) {
    resize(1);  // A problem that the filter cannot take is thus refused now.
  }

  Index capacity() const override { return capacity_; }

  void restart(SequenceRange sequences) override {
    resize(sequences.count);
    each([&](Filter& filter, Index member) { filter.restart({sequences.first + member}); });
  }

  void predict(double time, std::span<const double> inputs) override {
    each([](ClassicalFilter& filter, Index /*member*/) { filter.settle(); });
    lockstep_.next_row();
    each([&](Filter& filter, Index member) { filter.predict(time, part(inputs, member)); });
  }

  void update(std::span<const double> observations) override {
    each([&](Filter& filter, Index member) { filter.update(part(observations, member)); });
  }

  std::vector<Estimate> estimates() override {
    return joined([](Filter& filter, Index /*member*/) { return filter.estimates(); });
  }

  std::vector<double> log_density(std::span<const double> points) override {
    return joined(
        [&](Filter& filter, Index member) { return filter.log_density(part(points, member)); });
  }

  std::vector<double> sample(Index count) override {
    return joined([&](Filter& filter, Index /*member*/) { return filter.sample(count); });
  }

  std::vector<Particles> particles() override {
    return joined([](Filter& filter, Index /*member*/) { return filter.particles(); });
  }

  Gaussian moments(Index member) override { return members_.at(member)->moments(0); }

  // Every row goes to the host, so there is nothing to gain from a batch.
  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    capacity_ = 1;
    return members_.front()->make_smoother(wanted);
  }

  Snapshot snapshot() override {
    std::vector<Snapshot> all;
    each([&](Filter& filter, Index /*member*/) { all.push_back(filter.snapshot()); });
    return all;
  }

  void restore(const Snapshot& snapshot) override {
    const auto& all = std::any_cast<const std::vector<Snapshot>&>(snapshot);
    resize(std::ssize(all));
    each([&](Filter& filter, Index member) { filter.restore(all[member]); });
  }

 private:
  void resize(Index count) {
    while (std::ssize(members_) < count) {
      members_.push_back(
          make_({setup_.problem, lockstep_.add_member(), setup_.integration, setup_.seed}));
    }
    count_ = count;
    lockstep_.next_row();
  }

  std::span<const double> part(std::span<const double> values, Index member) const {
    const std::size_t size = values.size() / count_;
    return values.subspan(member * size, size);
  }

  template <class Call>
  void each(const Call& call) {
    for (Index member = 0; member < count_; ++member) {
      try {
        call(*members_[member], member);
      } catch (const InputError& error) {
        throw MemberError(member, error.what());
      } catch (const BlowUp& error) {
        throw ErrorOfMember<BlowUp>(member, error.what());
      }
      adopt_warnings(*members_[member], member);
    }
  }

  template <class Call>
  std::invoke_result_t<Call, Filter&, Index> joined(const Call& call) {
    std::invoke_result_t<Call, Filter&, Index> all;
    each([&](Filter& filter, Index member) { append(all, call(filter, member)); });
    return all;
  }

  ClassicalSetup setup_;
  MakeClassical make_;
  Index capacity_;
  Index count_ = 0;
  Lockstep lockstep_;
  std::vector<std::unique_ptr<ClassicalFilter>> members_;  ///< Those beyond `count_` are idle.
};

}  // namespace

Recipe in_lockstep(MakeClassical make, Index samples, int more_arrays) {
  const auto make_batched = [make = std::move(make), samples,
                             more_arrays](const ClassicalSetup& setup) -> std::unique_ptr<Filter> {
    if (setup.backend.batch_bytes() == 0) return make(setup);
    return std::make_unique<LockstepFilter>(setup, make,
                                            lockstep_capacity(setup, samples, more_arrays));
  };
  return {make_batched, samples};
}

}  // namespace ddf
