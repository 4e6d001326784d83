// Compiles a model: its ring and its forcings here, and its motion and its sensors in their files.
#include <fmt/format.h>
#include <algorithm>
#include <set>
#include <utility>
#include "core/base/layout.hpp"
#include "models/compiler/compilers.hpp"
#include "models/context.hpp"

namespace ddf {
namespace {

/// Formulas that are written once can still differ from site to site, as with a list of forcings.
bool repeats_round_ring(ModelGraph& model, int every, int per_cell) {
  Graph& graph = model.graph;
  const int d = model.d;
  const int observed = model.text.observed();
  const auto turn = [&](Term leaf) {
    if (graph[leaf].code != Opcode::kInput) return leaf;
    const int k = graph[leaf].index();
    if (k >= d + observed) return leaf;
    return graph.input(k < d ? (k + every) % d : d + (k - d + per_cell) % observed);
  };
  const auto repeats = [&](const Terms& terms, int shift) {
    Terms turned = graph.rewrite(terms, turn);
    if (!turned.empty()) std::ranges::rotate(turned, turned.end() - shift);
    return turned == terms;
  };
  return repeats(model.terms.drift, every) && repeats(model.terms.diffusion, every) &&
         repeats(model.sensors(), per_cell) && repeats(model.terms.variance, per_cell);
}

void find_ring(ModelGraph& model, ModelTraits& traits) {
  const FormulaList& sensors = model.text.sensors();
  const int every = sensors.every;
  if (every == 0) return;
  for (int j = 0; j < model.text.observed(); ++j)
    traits.observed_sites.push_back(sensors.site(j) - 1);
  if (model.d % every != 0 || model.text.channels != 0) return;
  if (repeats_round_ring(model, every, static_cast<int>(sensors.formulas.size())))
    traits.ring_period = every;
}

/// The motion and the sensors, in the order in which they are parsed.
Terms equations_of(const ModelGraph& model) {
  Terms all;
  for (const auto* list :
       {&model.terms.drift, &model.terms.diffusion, &model.sensors(), &model.terms.variance})
    append(all, *list);
  return all;
}

bool reads_time(ModelGraph& model) {
  return model.any_part(equations_of(model), [](const Graph::Node& node) {
    return node.code == Opcode::kUniform && node.index() == kTimeEntry;
  });
}

Program compile_forcings(ModelGraph& model) {
  Graph& graph = model.graph;
  Terms candidates = equations_of(model);
  for (const Term term : graph.reachable(candidates)) {
    if (graph.varies(term) && !graph[term].is_leaf()) append(candidates, graph[term].operands());
  }
  std::set<Term> timed;
  for (const Term term : candidates) {
    if (graph[term].is_timed()) timed.insert(term);
  }
  return compile(graph, 0, std::vector(timed.begin(), timed.end()));
}

}  // namespace

SparseProgram compile_sparse(ModelGraph& model, const SparseTerms& rows) {
  SparseProgram result;
  Terms entries;
  for (int i = 0; i < std::ssize(rows); ++i) {
    for (const auto& [j, entry] : rows[i]) {
      result.places.emplace_back(i, j);
      entries.push_back(entry);
    }
  }
  result.values = compile(model.graph, model.d, entries);
  return result;
}

void RestrictionList::add(const FormulaList& list, const Terms& terms, const char* remark) {
  for (int k = 0; k < std::ssize(terms); ++k) {
    if (!model_.graph[terms[k]].restricted) continue;
    terms_.push_back(terms[k]);
    const bool has_site = list.site(k) > 0 && model_.d > 1;
    descriptions_.push_back(list.formula(k).describe() +
                            (has_site ? fmt::format(" with i = {}", list.site(k)) : "") + remark);
  }
}

Restrictions RestrictionList::compiled(int inputs) && {
  return {compile(model_.graph, inputs, terms_), std::move(descriptions_)};
}

std::shared_ptr<const Formulas> compile_model(ModelText text) {
  auto formulas = std::make_shared<Formulas>();
  formulas->text = std::move(text);
  ModelGraph model(formulas->text);
  formulas->states = model.d;
  formulas->observed = model.text.observed();
  formulas->used_parameters = model.terms.used_parameters;

  formulas->traits.reads_time = reads_time(model);
  formulas->forcings = compile_forcings(model);
  find_ring(model, formulas->traits);
  compile_motion(model, *formulas);
  compile_sensors(model, *formulas);
  const auto [drawn, normals] = model.with_normals_from(0, model.terms.input_draw);
  formulas->input_draw = compile(model.graph, normals, drawn);
  return formulas;
}

}  // namespace ddf
