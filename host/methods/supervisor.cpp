#include "host/methods/supervisor.hpp"

#include <fmt/core.h>

#include <any>
#include <cmath>

#include "host/methods/automatic.hpp"
#include "host/methods/forwarding_filter.hpp"
#include "host/methods/surprise.hpp"

namespace ddf {
namespace {

/// Runs a trained filter, and notes the first row of each sequence that lies outside its training.
class WatchedFilter final : public ForwardingFilter {
 public:
  WatchedFilter(Backend& backend, const Estimator& trained, const FamiliarRange& range,
                Doubts& doubts)
      : backend_(backend),
        problem_(trained.problem()),
        range_(range),
        doubts_(doubts),
        inner_(trained.make_filter(backend)),
        run_{SurpriseWatch(trained.model())} {}

  Index capacity() const override { return inner_->capacity(); }

  void restart(SequenceRange sequences) override {
    inner_->restart(sequences);
    run_ = {std::move(run_.watch), sequences};
    run_.watch.restart(sequences.count);
    run_.roughness.assign(sequences.count, 1);
  }

  void predict(double time, std::span<const double> inputs) override {
    if (run_.rows++ == 0)
      run_.first_time = problem_.time.starts_observed ? time : problem_.time.time(1);
    guarded([&] { inner_->predict(time, inputs); });
    run_.watch.predict(time, inputs);
    run_.step = std::llround((time - run_.first_time) / problem_.time.step);
    run_.inputs.assign(inputs.begin(), inputs.end());
  }

  void update(std::span<const double> observations) override {
    check_range(observations);
    note_surprises(run_.watch.check(observations));
    guarded([&] { inner_->update(observations); });
  }

  std::vector<Estimate> estimates() override {
    std::vector<Estimate> all;
    guarded([&] { all = inner_->estimates(); });
    note_surprises(run_.watch.review(all));
    for (Warning& warning : inner_->take_warnings()) {
      if (warning.doubt) {
        note(std::move(warning));
      } else {
        pass_on(std::move(warning));
      }
    }
    return all;
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    return inner_->make_smoother(wanted);
  }

  Snapshot snapshot() override { return std::pair{run_, inner_->snapshot()}; }

  void restore(const Snapshot& snapshot) override {
    const auto& [run, inner] = std::any_cast<const std::pair<Run, Snapshot>&>(snapshot);
    run_ = run;
    inner_->restore(inner);
  }

 private:
  struct Run {
    SurpriseWatch watch;
    SequenceRange sequences;
    std::size_t rows = 0;
    double first_time = 0;  ///< The first time of the trained grid.
    Index step = 0, step_before = 0;
    std::vector<double> inputs,
        before;  ///< The latest row's inputs, and the observations before it.
    std::vector<double> roughness;
  };

  Filter& answering() override { return *inner_; }

  void note(Warning cause) {
    const Index sequence = run_.sequences.first + cause.member;
    doubts_.try_emplace(sequence, Doubt{run_.rows - 1, std::move(cause)});
  }

  void note_surprises(SurpriseWatch::Surprises surprises) {
    for (auto& [member, text] : surprises) {
      note({member, std::move(text)});
      run_.watch.give_up(member);
    }
  }

  /// A breakdown that is not traced to one member counts against all, unless one is in doubt.
  template <class Step>
  void guarded(const Step& step) {
    try {
      step();
    } catch (const ErrorOfMember<BlowUp>& error) {
      note({error.member(), error.what()});
      throw;
    } catch (const BlowUp& error) {
      const bool explained = doubts_.lower_bound(run_.sequences.first) != doubts_.end();
      for (Index member = 0; !explained && member < run_.sequences.count; ++member)
        note({member, error.what()});
      throw;
    }
  }

  void check_range(std::span<const double> observations) {
    const Index m = problem_.observed();
    const Index width = problem_.inputs.in_rows();
    const bool follows = !run_.before.empty() && run_.step == run_.step_before + 1;
    for (Index member = 0; member < run_.sequences.count; ++member) {
      FamiliarRange::Row row{
          run_.step, observations.subspan(member * m, m),
          follows ? std::span(run_.before).subspan(member * m, m) : std::span<double>(),
          std::span(run_.inputs).subspan(member * width, width)};
      row.roughness = run_.roughness[member] = range_.roughness_after(row, run_.roughness[member]);
      if (auto text = range_.objection(backend_, row)) {
        note({member, std::move(*text)});
        run_.watch.give_up(member);
      }
    }
    run_.before.assign(observations.begin(), observations.end());
    run_.step_before = run_.step;
  }

  Backend& backend_;
  const Problem& problem_;
  const FamiliarRange& range_;
  Doubts& doubts_;
  std::unique_ptr<Filter> inner_;
  Run run_;
};

}  // namespace

std::unique_ptr<Filter> Supervisor::make_filter(Backend& backend, Doubts& doubts) const {
  return std::make_unique<WatchedFilter>(backend, trained_, range_, doubts);
}

const Estimator& Supervisor::substitute() const {
  std::call_once(chosen_, [&] {
    // A model file may list a fixed number of particles, which would keep pf from adapting.
    Config config = trained_.config();
    const Entry* particles = config.resolved.find("pf.particles");
    if (particles != nullptr && particles->value.origin.find("(settings)") != std::string::npos) {
      config.resolved.erase("pf.particles");
      config.given.erase("pf.particles");
    }
    substitute_.emplace(trained_.label(), with_automatic_method(config));
  });
  return *substitute_;
}

Warning Supervisor::announce(const Doubt& doubt) const {
  return {.text = fmt::format("{}; {} filters {} instead", doubt.cause.text,
                              substitute().config().settings.method->name,
                              doubt.cause.general ? "such sequences" : "this sequence"),
          .general = doubt.cause.general};
}

}  // namespace ddf
