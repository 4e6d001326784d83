#pragma once

#include "host/jobs/evaluation/results.hpp"

namespace ddf::test {

struct SampleSize {
  int methods = 3;  ///< Besides the reference and the prior. The first is trained.
  int times = 10;
  int states = 1;
  int windows = 20;  ///< Loss records for each interval.
};

/// Made-up results that fill every part of a report.
Evaluation sample_evaluation(const SampleSize& size = {});

}  // namespace ddf::test
