// The mixture filter's recurrent network. Each cell carries a state n of unit mean square, and at
// each time, with weights that all cells and times share:
//
//   h = n + W · inputs + W · forcings                        the latest observations, time, inputs
//   h += W₂ · gate(W₁ · rms_norm(h of the cell and its neighbours))     for each block
//   n = rms_norm(h),   head = W · n                          the prediction for the next time
//
// Carrying n rather than h keeps the state bounded, however long the sequence.
// With a guide, the last of the forcings are its summary, and W · n corrects that; see
// CorrectSummary.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "backend/buffer.hpp"
#include "host/methods/mixture/settings.hpp"
#include "host/networks/dense_layer.hpp"

namespace ddf {

struct MixtureArchitecture {
  struct Block {
    DenseLayer widen, narrow;
  };

  MixtureShape shape;
  int reach = 0;
  DenseLayer input, head;
  DenseLayer forcing{0};  ///< It has no inputs unless the model reads the time or an input.
  std::vector<Block> blocks;
  ParameterLayout layout;  ///< It is the same for any number of cells.
  int guide_rows = 0;

  int width() const { return input.outputs; }
};

MixtureArchitecture mixture_architecture(const Config& config);

/// The same network run from the last time to the first. At each it reads the observations of the
/// time after, and as its forcings the forward network's state at both times and its input at the
/// later, and the summary of a guide's analysis. Its head is the state's density given all
/// observations. Its layout follows the other's.
MixtureArchitecture smoother_architecture(const Config& config);

/// The means and deviations of the states, then the observations. Each entry is pooled over the
/// times, and over the cells, of which the climatology may have had another number.
Spreads pooled_spreads(const Climatology& climatology, const MixtureShape& shape);

/// The buffers and the operations of either network on a batch of sequences.
class MixturePass {
 public:
  struct Sizes {
    Index sequences = 1;
    int kept_times = 1;  ///< Training keeps all times. With one, each overwrites the last.
  };

  /// The parameters must outlive it.
  MixturePass(Backend& backend, MixtureArchitecture architecture, const float* parameters,
              Sizes sizes);
  const MixtureArchitecture& architecture() const { return architecture_; }

  /// Gives the head of time `time`, from zero, out of the observations [observed][sequences] of the
  /// time before, which are null at the start, and of that time's forcings.
  void forward(Operations& list, int time, const float* observations, Standardization scaling);

  /// The head of time zero for sequences that are under way. Their inputs and the state before come
  /// from `carry`, or from `begin` where they start.
  void go_on(Operations& list);
  void begin(Operations& list);
  /// Prepares the next window from the last kept time's observations, after the backward pass.
  void carry(Operations& list, const float* observations, Standardization scaling);
  std::array<std::span<float>, 2> carried();

  /// Runs `forward` for all the kept times, as one recurrence.
  void forward_all(Operations& list, Stack<float> observations, Standardization scaling);

  /// [kept_times][rows][cells][sequences], for the caller to fill.
  Buffer<float>& forcings() { return forcings_.values; }

  /// Where a guide is to put its summary of that time.
  float* summary(int time) {
    return forcings_[time] + forcings_.stride - architecture_.guide_rows * columns();
  }
  const float* head(int time) { return heads_[time]; }

  /// The arrays that the next `forward` reads of the earlier ones.
  std::vector<Buffer<float>*> remembered() {
    return {&carried_.output.values, &heads_.values, &forcings_.values};
  }

  /// Back-propagates through time, after `forward` at all the kept times. It adds to the heads'
  /// gradients on its way.
  void backward(Operations& list, float* head_gradients, float* parameter_gradient);

  /// The head of each kept time.
  const Buffer<float>& heads() const { return heads_.values; }
  /// These two are [kept_times][rows][cells][sequences]
  const Buffer<float>& states() const { return carried_.output.values; }
  const Buffer<float>& inputs() const { return inputs_.values; }

 private:
  /// An array [rows][columns] for each kept time.
  struct Tape {
    Buffer<float> values;
    Index stride;

    float* operator[](int time) { return values.data() + time * stride % values.size(); }
    Stack<const float> all() const { return {values.data(), stride}; }
  };
  struct Norm {
    Neighbourhood shape;
    Tape output, factors;
  };
  struct BlockTapes {
    Norm norm;
    Tape widened, gated;
  };

  Index columns() const { return architecture_.shape.cells * sizes_.sequences; }
  Tape make_tape(int rows) const;
  Norm make_norm(int reach) const;
  RmsNorm normalize(Norm& norm, int time);
  void run_layers(Operations& list, int time, const float* state);
  void step_back(Operations& list, int time, Stack<float> head_gradients);
  void add_parameter_gradients(Operations& list, Stack<const float> head_gradients,
                               float* gradient);

  Backend& backend_;
  MixtureArchitecture architecture_;
  const float* parameters_;
  Sizes sizes_;
  Tape inputs_ = make_tape(architecture_.shape.input_rows());
  Tape forcings_ = make_tape(architecture_.forcing.inputs);
  Tape heads_ = make_tape(architecture_.shape.head_rows());
  /// The corrections to a guide's summary. The backward pass leaves their gradient in them.
  Tape corrections_ = make_tape(architecture_.guide_rows > 0 ? architecture_.head.outputs : 0);
  Norm carried_ = make_norm(0);
  std::vector<BlockTapes> blocks_;
  /// The gradient in h before each block, and after the last.
  std::vector<Tape> stream_gradients_;
  Buffer<float> stream_{backend_, architecture_.width() * columns()};
  Buffer<float> earlier_{backend_, stream_.size()}, spare_{backend_, 0};
};

}  // namespace ddf
