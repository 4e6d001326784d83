#include "host/settings/formula_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "core/base/error.hpp"
#include "models/compiler/model_terms.hpp"

namespace ddf {
namespace {

constexpr Bounds kParameter{-1e30, 1e30};

const Value::List* as_list(const Value& value) { return std::get_if<Value::List>(&value.data); }

bool has_text(const Value& value) {
  if (const Value::List* list = as_list(value)) return std::ranges::any_of(*list, has_text);
  if (const auto* table = std::get_if<Document>(&value.data))
    return std::ranges::any_of(table->entries(), has_text, &Entry::value);
  return std::holds_alternative<std::string>(value.data);
}

/// Whether a formula is to be repeated around a ring: `i` stands in an index, as in x[i - 1], and
/// has no value yet.
bool indexes_by_site(const Formula& formula) {
  if (formula.site > 0) return false;
  int depth = 0;
  for (std::string_view rest = formula.text; !rest.empty();) {
    const std::string_view token = rest.substr(0, std::max<std::size_t>(name_length(rest), 1));
    if (token == "[") ++depth;
    if (token == "]") --depth;
    if (token == "i" && depth > 0) return true;
    rest.remove_prefix(token.size());
  }
  return false;
}

class FormulaReader {
 public:
  explicit FormulaReader(Reader& reader) : reader_(reader) {}

  ModelText read() && {
    read_motion();
    read_observation();
    text_.observation_names =
        read_names("observation.names", 'y', text_.sensors().size(text_.states()));
    read_inputs();
    reader_.read("time.column", text_.time_name);
    for (const auto& [key, value] : reader_.document().entries()) {
      if (key.starts_with("parameters.")) read_parameter(key, value);
      if (key.starts_with("definitions.")) {
        text_.definitions[new_name(key, value)] = to_formula(key, *reader_.take(key));
      }
    }
    read_variance();
    return std::move(text_);
  }

 private:
  const char* motion_key() const { return text_.is_map ? "model.map" : "model.drift"; }

  /// A list of `count` names; by default x1, x2, … for the letter x.
  std::vector<std::string> read_names(const std::string& key, char letter, int count) {
    std::vector<std::string> names;
    for (int i = 1; i <= count; ++i) names.push_back(fmt::format("{}{}", letter, i));
    if (reader_.take(key) != nullptr) reader_.read(key, names);
    if (std::ssize(names) != count)
      reader_.fail(key, fmt::format("expected a list of length {}, not {}", count, names.size()));
    return names;
  }

  /// The value is one formula, or a list of formulas and of tables that repeat a formula.
  std::vector<Formula> to_formulas(const std::string& key, const Value& value) {
    const Value::List* list = as_list(value);
    if (list == nullptr) return {to_formula(key, value)};
    if (list->empty()) reject(key, value, "expected one formula or more");
    std::vector<Formula> formulas;
    for (const Value& item : *list) {
      if (std::holds_alternative<Document>(item.data)) {
        add_repeated(key, item, formulas);
      } else {
        formulas.push_back(to_formula(key, item));
      }
    }
    return formulas;
  }

  /// Adds the formula of a table {count = "n", formula = "…"} for i = 1 … n. The count names a key
  /// of the section `model`, whose value all formulas may then use.
  void add_repeated(const std::string& key, const Value& item, std::vector<Formula>& formulas) {
    const auto& table = std::get<Document>(item.data);
    const Entry* size = table.find("count");
    const Entry* text = table.find("formula");
    const auto* name = size == nullptr ? nullptr : std::get_if<std::string>(&size->value.data);
    if (name == nullptr || text == nullptr || table.entries().size() != 2)
      reject(key, item,
             R"(expected a formula, or a table such as {count = "n", formula = "x[i]"})");
    int count = 0;
    reader_.require("model." + *name);
    reader_.read("model." + *name, count, {1, kMostStates});
    text_.definitions[*name] = {std::to_string(count)};
    Formula formula = to_formula(key, text->value);
    repeated_bytes_ += count * (sizeof(Formula) + formula.text.size());
    if (repeated_bytes_ > kMostTomlBytes)
      reject(key, item, "repeated, the formulas pass the limit on a problem file's size");
    for (formula.site = 1; formula.site <= count; ++formula.site) formulas.push_back(formula);
  }

  void read_motion() {
    text_.is_map = reader_.take("model.map") != nullptr;
    const Value& motion = reader_.require(motion_key());
    for (const char* key : text_.is_map ? std::vector{"model.drift", "model.diffusion"}
                                        : std::vector{"model.noise"}) {
      if (reader_.take(key) != nullptr)
        reader_.fail(key, "a model has either a drift and a diffusion, or a map and its noise");
    }
    text_.state_names = read_names("model.states", 'x', read_dimension(motion));
    text_.drift = for_each_state(motion_key(), motion);
    if (!text_.is_map) {
      read_diffusion("model.diffusion", reader_.require("model.diffusion"));
    } else {
      const Value* noise = reader_.take("model.noise");
      read_diffusion("model.noise", noise != nullptr ? *noise : Value{0.0});
    }
  }

  void read_inputs() {
    const Value* draw = reader_.take("inputs.draw");
    if (reader_.take("inputs.names") == nullptr && draw == nullptr &&
        reader_.take("inputs.file") == nullptr)
      return;
    const Value& names = reader_.require("inputs.names");
    std::vector<std::string> all;
    reader_.read("inputs.names", all);
    for (const std::string& name : all)
      text_.input_names.push_back(checked_name(name, "inputs.names", names));
    if (draw == nullptr) return;
    if (reader_.take("inputs.file") != nullptr)
      reader_.fail("inputs.draw", "cannot stand beside inputs.file");
    text_.input_draw = {to_formulas("inputs.draw", *draw)};
    if (text_.input_draw.formulas.size() != all.size())
      reader_.fail("inputs.draw",
                   fmt::format("expected a list of length {}, one for each input", all.size()));
  }

  /// A variance that reads only parameters is a constant, which is not read here.
  void read_variance() {
    const std::string key = "observation.variance";
    const Value* value = reader_.take(key);
    if (value == nullptr || !has_text(*value)) return;
    FormulaList list{to_formulas(key, *value), text_.sensors().every};
    const std::size_t written = text_.sensors().formulas.size();
    if (list.formulas.size() == 1) list.formulas.resize(written, list.formulas.front());
    if (list.formulas.size() != written) list.every = 0;
    if (list.size(text_.states()) != text_.observed())
      reject(key, *value, fmt::format("expected a list of length {}", text_.observed()));
    try {
      std::set<std::string> used;
      for (const Formula& formula : list.formulas) evaluate_constant(text_, formula, 0, used);
    } catch (const InputError&) {
      text_.variance = std::move(list);  // If it is a mistake, compiling reports it.
    }
  }

  int read_dimension(const Value& motion) {
    const Value* states = reader_.take("model.states");
    const bool named = states != nullptr && as_list(*states) != nullptr;
    const Index count =
        named ? std::ssize(*as_list(*states)) : std::ssize(to_formulas(motion_key(), motion));
    if (count < 1 || count > kMostStates) {
      reject(named ? "model.states" : motion_key(), named ? *states : motion,
             fmt::format("a model has from 1 to {} states, not {}", kMostStates, count));
    }
    auto dimension = static_cast<int>(count);
    // A dimension that follows from a count is not written down, so that the count can change.
    if (repeated_bytes_ == 0 || reader_.take("model.dimension") != nullptr)
      reader_.read("model.dimension", dimension, {1, kMostStates});
    return dimension;
  }

  FormulaList for_each_state(const std::string& key, const Value& value) {
    std::vector<Formula> formulas = to_formulas(key, value);
    const bool for_all =
        as_list(value) == nullptr || (formulas.size() == 1 && indexes_by_site(formulas.front()));
    if (!for_all && std::ssize(formulas) != text_.states()) {
      reject(key, value,
             fmt::format("expected a list of length {}, one for each state, not {}", text_.states(),
                         formulas.size()));
    }
    return {std::move(formulas), for_all ? 1 : 0};
  }

  void read_diffusion(const std::string& key, const Value& value) {
    const Value::List* rows = as_list(value);
    if (rows == nullptr || rows->empty() || as_list(rows->front()) == nullptr) {
      text_.diffusion = for_each_state(key, value);
      return;
    }
    const std::size_t columns = as_list(rows->front())->size();
    if (columns == 0) reject(key, rows->front(), "expected one formula or more");
    if (std::ssize(*rows) != text_.states()) {
      reject(key, value,
             fmt::format("expected {} rows, one for each state, not {}", text_.states(),
                         rows->size()));
    }
    if (std::max(rows->size(), columns) > kMostMatrixRows) {
      reject(key, value,
             fmt::format("a matrix has at most {0} rows and {0} columns; a diagonal may be longer",
                         kMostMatrixRows));
    }
    for (const Value& row : *rows) {
      if (as_list(row) == nullptr || as_list(row)->size() != columns) {
        reject(key, row, fmt::format("expected a row of length {}, as the first is", columns));
      }
      for (const Value& entry : *as_list(row))
        text_.diffusion.formulas.push_back(to_formula(key, entry));
    }
    text_.channels = static_cast<int>(columns);
  }

  void refuse_beside(const std::string& given, const std::vector<std::string>& rivals) {
    for (const std::string& rival : rivals) {
      if (reader_.take("observation." + rival) != nullptr)
        reader_.fail("observation." + rival, "cannot stand beside a " + given);
    }
  }

  void read_observation() {
    const Value* function = reader_.take("observation.function");
    const Value* likelihood = reader_.take("observation.log_likelihood");
    const Value* draw = reader_.take("observation.draw");
    if (const Value* law = reader_.take("observation.law")) {
      refuse_beside("law",
                    {"function", "variance", "covariance", "period", "log_likelihood", "draw"});
      text_.law = for_each_sensor("observation.law", *law);
      return;
    }
    if (likelihood == nullptr) {
      if (draw != nullptr) reader_.fail("observation.draw", "needs observation.log_likelihood");
      for (const char* key : {"function", "log_likelihood", "law"})
        reader_.reject_slips_of(std::string("observation.") + key);
      text_.function = for_each_sensor(
          "observation.function", function != nullptr ? *function : Value{std::string("x[i]")});
      return;
    }
    refuse_beside("log_likelihood", {"function", "variance", "covariance", "period"});
    text_.log_likelihood = for_each_sensor("observation.log_likelihood", *likelihood);
    if (draw == nullptr) return;
    text_.draw = {to_formulas("observation.draw", *draw), text_.log_likelihood.every};
    if (const std::size_t wanted = text_.log_likelihood.formulas.size();
        text_.draw.formulas.size() != wanted) {
      reader_.fail("observation.draw",
                   fmt::format("expected a list of length {}, as log_likelihood is", wanted));
    }
  }

  FormulaList for_each_sensor(const std::string& key, const Value& value) {
    FormulaList list{to_formulas(key, value)};
    int every = 1;
    if (reader_.take("observation.every") != nullptr) {
      reader_.read("observation.every", every, {1, 1.0 * text_.states()});
    }
    if (every > 1 || std::ranges::any_of(list.formulas, indexes_by_site)) list.every = every;
    if (list.formulas.size() > kMostStates || list.size(text_.states()) > kMostStates) {
      reject(key, value, fmt::format("a model has at most {} observations", kMostStates));
    }
    return list;
  }

  std::string new_name(const std::string& key, const Value& value) const {
    return checked_name(key.substr(key.find('.') + 1), key, value);
  }

  std::string checked_name(std::string name, const std::string& key, const Value& value) const {
    if (name.empty() || name_length(name) != name.size()) {
      reject(key, value, "a name is letters, digits and underscores, and starts with no digit");
    }
    if (std::ranges::count(text_.state_names, name) > 0 ||
        std::ranges::count(text_.observation_names, name) > 0 ||
        std::ranges::count(text_.input_names, name) > 0 || text_.parameters.contains(name) ||
        text_.lists.contains(name) || text_.definitions.contains(name)) {
      reject(key, value, fmt::format("the name '{}' is taken", name));
    }
    return name;
  }

  void read_parameter(const std::string& key, const Value& value) {
    const std::string name = new_name(key, value);
    if (std::holds_alternative<std::string>(value.data)) {
      text_.definitions[name] = to_formula(key, value);
    } else if (const Value::List* list = as_list(value)) {
      std::vector<double>& numbers = text_.lists[name];
      for (const Value& item : *list) numbers.push_back(to_number(key, item, kParameter));
    } else {
      text_.parameters[name] = to_number(key, value, kParameter);
    }
  }

  Reader& reader_;
  ModelText text_;
  std::size_t repeated_bytes_ = 0;  ///< The memory that add_repeated has used.
};

}  // namespace

Formula to_formula(const std::string& key, const Value& value) {
  const auto* text = std::get_if<std::string>(&value.data);
  if (text != nullptr && value.start.line > 0)
    return {*text, key, value.start.source, value.start.line, value.start.column};
  if (text != nullptr) return {*text, key, value.origin};
  if (!std::holds_alternative<double>(value.data) &&
      !std::holds_alternative<std::int64_t>(value.data)) {
    reject(key, value, "expected a formula in quotes, or a number");
  }
  return {fmt::format("{}", to_number(key, value, kParameter)), key, value.origin};
}

ModelText read_formulas(Reader& reader) { return FormulaReader(reader).read(); }

}  // namespace ddf
