// Everything about a run except the problem. docs/settings.md describes each key.
#pragma once

#include <optional>
#include <string>
#include <vector>
#include "host/methods/training.hpp"

namespace ddf {

enum class Schedule {
  kCosine,  ///< From the first rate to the last over a fit's steps.
  kPlateau  ///< The paper's: along the cosine only while the loss stalls.
};

/// What a chain's BSDE fit minimises.
enum class Loss {
  kSquare,  ///< The mean square of the residual, as in the paper.
  kMean     ///< Its mean alone.
};

struct TrainSettings {
  Index steps = 2000;
  double first_factor = 3;   ///< Times as many steps for the first fit, which has no warm start.
  double update_factor = 1;  ///< The same for the first fit of each later interval.
  int substeps = 16;         ///< N
  PathKind paths = PathKind::kAuxiliary;
  bool centred = false;
  Loss loss = Loss::kSquare;
  int laps = 1;  ///< A chain trains on a ring so many times as long as the problem's.
  double spread =
      0;         ///< Of paths' starts around their sequence's own state; zero for unrelated starts.
  int lead = 0;  ///< Intervals for which the spread starts are first moved by the model.
  double jitter = 0;  ///< Of the noise that is added to them after that.
  Index batch = 512;
  Index groups = 64;
  double rate = 3e-3;
  double final_rate = 1e-5;
  double warm_up = 0;  ///< The share of a fit's steps over which the rate rises from zero.
  Schedule schedule = Schedule::kCosine;
  int patience = 0;
  int cycle = 80;
  double clip = 10;
  Index pool = 32768;
  Index refresh = 4000;  ///< Steps after which the pools are drawn anew.
  Index dataset = 0;     ///< Mini-batches after which a fit repeats them; zero for never.
  double missing = 0;    ///< The share of observations that the mixture filter is denied.
  double analysis = 0;   ///< The weight of AnalysisLoss.
  int horizon = 0;       ///< The length of the mixture filter's sequences; zero for time.count.
  int window = 0;  ///< A step takes so many of their times, and the next goes on; zero for all.
};

enum class Encoder { kPadded, kLstm };

enum class Form {
  kFree,  ///< The paper's: one network of all the states.
  kChain  ///< A product of conditionals, which is normalised whatever its weights are.
};

struct NetworkSettings {
  Encoder encoder = Encoder::kPadded;
  int width = 64;
  int gradient_width = 32;
  int depth = 3;
  int history = 0;  ///< How many of the latest observations are read; zero for all.
  // The LSTM's.
  int memory = 32;
  int gradient_memory = 16;
  int layers = 1;
  // The mixture filter's and a chain's.
  int components = 1;
  bool lattice = false;
  // The mixture filter's.
  int band = 0;
  int reach = 1;
  bool smoother = true;  ///< A second fit adds a network that runs backwards.
  int members = 0;       ///< Of its guide; zero for none.
  int substeps = 1;      ///< The guide's Runge–Kutta steps in an interval.
  // A chain's.
  Form form = Form::kFree;
  int predecessors = 12;
  int encoder_width = 64;
};

enum class NormalizerMethod { kQuadrature, kEkf, kEnkf, kGaussian, kSites };

struct NormalizerSettings {
  NormalizerMethod method = NormalizerMethod::kQuadrature;
  Index samples = 1024;
  Index train_samples = 96;
  Index forecast_samples = 256;  ///< Behind the forecast that a chain reads.
  double inflation = 1.5;        ///< The factor on a proposal's covariance.
  int rounds = 0;  ///< Times that a proposal is refitted to the network's own posterior.
  Index members = 256;
  int substeps = 16;
  std::optional<double> lower, upper;
};

struct ReferenceSettings {
  std::string method = "none";
  Index particles = 100'000;
  Index points = 512;
  int substeps = 128;

  bool exists() const { return method != "none"; }
};

struct EvaluateSettings {
  Index sequences = 200;
  Index samples = 128;  ///< Draws from the reference behind each KLD.
  int truth_substeps = 128;
  std::vector<std::string> baselines;  ///< What `run` compares with.
  int spin_up = 0;                     ///< Times that the overall figures leave out.
  std::vector<std::string> published;  ///< Others' figures, to be shown beside ours.
  std::string versus;  ///< The label of a method that the others are paired with, if any.
};

/// What the trainer and the jobs need to know of a trained method's networks.
struct NetworkTraits {
  bool gaussian = false;  ///< The filter's posterior is a single Gaussian.
  int copies = 1;         ///< How many sites or cells of one sample each run the network.
};

struct Settings {
  const Method* method = nullptr;
  Recipe recipe;  ///< Of a classical method.
  Seed seed;
  Integration integration;   ///< As asked for; see Recipe::integration.
  bool exact_steps = false;  ///< They are the model, so truths and training data take them too.
  TrainSettings train;
  NetworkSettings network;
  NormalizerSettings normalizer;
  NetworkTraits traits;

  ReferenceSettings reference;
  EvaluateSettings evaluate;

  bool is_trained() const { return method->is_trained(); }
  bool is_recurrent() const { return is_trained() && method->training->recurrent; }
  bool learns_smoother() const { return is_recurrent() && network.smoother; }
  bool is_guided() const { return is_recurrent() && network.members > 0; }
  bool is_splitting() const { return is_trained() && method->training->splitting; }
  Scale scale() const { return is_trained() ? method->training->scale : Scale::kLog; }
  bool is_chain() const { return is_trained() && network.form == Form::kChain; }
  bool is_lattice() const { return (is_recurrent() || is_chain()) && network.lattice; }

  /// Whether training leaves each sequence's energy with a constant of its own.
  bool centres_residuals() const { return train.centred && scale() == Scale::kLog; }
};

}  // namespace ddf
