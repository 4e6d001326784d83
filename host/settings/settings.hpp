// Everything about a run except the problem. docs/settings.md describes each key. A key that only
// one method reads is in that method's folder.
#pragma once

#include <any>
#include <optional>
#include <string>
#include <vector>

#include "baselines/method.hpp"

namespace ddf {

/// How Adam's rate falls from train.rate to train.final_rate.
enum class Schedule {
  kCosine,  ///< Along a cosine over a fit's steps.
  kPlateau  ///< Along that cosine only while the loss stalls, as in the paper.
};

/// What a deep filter's fit minimises: the mean square of the residual, as in the paper, or its
/// mean.
enum class Loss { kSquare, kMean };

/// The keys train.* that several trained methods read. Each method sets its own defaults.
struct TrainSettings {
  Index steps = 2000;
  double first_factor = 1;   ///< Multiplies the steps of the first fit, which has no warm start.
  double update_factor = 1;  ///< Multiplies those of the first fit of each later interval.
  int substeps = 16;         ///< The paper's N: the steps of a path across one interval.
  Index batch = 512;
  Index groups = 64;     ///< How many observation sequences the paths of a batch share.
  bool centred = false;  ///< Each group's mean is subtracted from its residuals.
  Loss loss = Loss::kSquare;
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
};

enum class NormalizerMethod { kQuadrature, kEkf, kEnkf, kGaussian, kSites };

/// How a trained filter integrates its posterior, where that has no closed form.
struct NormalizerSettings {
  NormalizerMethod method = NormalizerMethod::kQuadrature;
  Index samples = 1024;
  double inflation = 1;  ///< The factor on a proposal's covariance.
  std::optional<double> lower, upper;
  /// The user chose another method than the default, a range, or unusually few samples. Such a
  /// normaliser does just what was asked, and its failures are warned of but not mended.
  bool is_custom = false;
  bool is_ignored = false;  ///< The user named a method that this form of filter does not take.
};

/// What the trainer and the jobs need to know of a trained method. It follows from the method's
/// keys.
struct NetworkTraits {
  bool recurrent = false;   ///< One network serves all times, rather than one for each interval.
  bool lattice = false;     ///< The cells of a ring share the weights, which so serve any length.
  bool gaussian = false;    ///< The filter's posterior is a single Gaussian.
  int copies = 1;           ///< How many sites or cells of one sample each run the network.
  int fits = 1;             ///< How many networks are fitted in turn for each interval.
  double later_factor = 1;  ///< Multiplies train.steps for all but the first of those.
  int horizon = 0;          ///< The most times in a simulated sequence; zero for no limit.
  int window = 0;           ///< The most times that one step takes; zero for no limit.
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
  std::vector<std::string> baselines;  ///< The methods that `ddf run` compares with.
  int spin_up = 0;                     ///< Times that the overall figures leave out.
  std::vector<std::string> published;  ///< Others' figures, to be shown beside ours.
  std::string versus;  ///< The label of a method that the others are paired with, if any.
};

struct Learner;

struct Settings {
  const Method* method = nullptr;
  Seed seed;
  Integration integration;   ///< The steps that the user asked for; see Recipe::integration.
  bool exact_steps = false;  ///< Those steps are the model, so truths and training take them too.
  ReferenceSettings reference;
  EvaluateSettings evaluate;

  Recipe recipe;  ///< Makes a classical method's filters. All below is for a trained method.

  const Learner* learner = nullptr;
  TrainSettings train;
  NormalizerSettings normalizer;
  NetworkTraits traits;
  std::any own;  ///< The method's own struct of settings; see Config::own.

  bool is_trained() const { return method->is_trained(); }
  bool is_recurrent() const { return traits.recurrent; }
  bool is_lattice() const { return traits.lattice; }
};

/// How a trained method reads its keys.
struct Training {
  /// Fills in the trained part of the settings, from the document or else the method's defaults.
  void (*read)(Reader& reader, const Problem& problem, Settings& settings);
  /// Only checks the range of each of the method's own keys, for a run of some other method.
  void (*check_keys)(Reader& reader, const Problem& problem);
  bool in_paper = false;   ///< The method has a budget in the paper's tables.
  bool splitting = false;  ///< That budget is the one for deep splitting.
};

}  // namespace ddf
