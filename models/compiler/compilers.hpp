// The parts of compile_model. Each fills in its programs and its traits.
#pragma once

#include <string>
#include <vector>
#include "models/compiler/model_graph.hpp"
#include "models/formulas.hpp"

namespace ddf {

void compile_motion(ModelGraph& model, Formulas& formulas);
void compile_sensors(ModelGraph& model, Formulas& formulas);

SparseProgram compile_sparse(ModelGraph& model, const SparseTerms& rows);

/// Collects those formulas that have no value somewhere, each with its description for a message.
class RestrictionList {
 public:
  explicit RestrictionList(ModelGraph& model) : model_(model) {}
  void add(const FormulaList& list, const Terms& terms, const char* remark = "");
  Restrictions compiled(int inputs) &&;

 private:
  ModelGraph& model_;
  Terms terms_;
  std::vector<std::string> descriptions_;
};

}  // namespace ddf
