// How the files of cases add to the table. Cases stay small, since they also run on an emulated
// GPU.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "backend/check/check.hpp"
#include "backend/check/trial.hpp"

namespace ddf::check {

struct Table {
  std::vector<Case> cases;

  /// Adds the case run(trial, setup).
  template <class Setup>
  Case& add(std::string name, void (*run)(Trial&, const Setup&), const Setup& setup) {
    return cases.emplace_back(Case{std::move(name), [=](Trial& trial) { run(trial, setup); }});
  }
  /// Adds a case "family/label(setup)" for each setup. The first is a quick one.
  template <class Setup, std::size_t kCount, class Label>
  void add_each(const std::string& family, void (*run)(Trial&, const Setup&),
                const Setup (&setups)[kCount], const Label& label) {
    for (const Setup& setup : setups)
      add(family + "/" + label(setup), run, setup).quick = &setup == setups;
  }
  Case& add(std::string name, void (*run)(Trial&)) {
    return cases.emplace_back(Case{std::move(name), run});
  }
};

void add_mlp_cases(Table& table);
void add_layer_cases(Table& table);
void add_mixture_cases(Table& table);
void add_chain_cases(Table& table);
void add_model_cases(Table& table);
void add_gaussian_cases(Table& table);
void add_training_cases(Table& table);
void add_ensemble_cases(Table& table);
void add_analysis_cases(Table& table);
void add_transform_cases(Table& table);
void add_sampling_cases(Table& table);
void add_replay_cases(Table& table);

}  // namespace ddf::check
