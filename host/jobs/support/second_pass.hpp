#pragma once

#include <span>

#include "host/jobs/support/blocks.hpp"
#include "host/methods/supervisor.hpp"

namespace ddf {

/// Does a job's work on a block with a trained filter, and then again with a classical one on each
/// sequence that the first could not vouch for, from its first row.
Warnings work_supervised(Backend& backend, const Supervisor& supervisor,
                         std::span<const Sequence> sequences, SequenceRange block,
                         const BlockJob& job);

}  // namespace ddf
