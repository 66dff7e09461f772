// The bootstrap's sums, which a matrix product would spend mostly on zeros.
#pragma once

#include <cstdint>

#include "vectors.hpp"

namespace drofolio {

// `resampled_means` of bootstrap.py. `picks` lists the places of one draw after another.
void resampled_means(Matrix rows, std::span<const std::uint32_t> picks, size_t draws,
                     std::span<double> out);

}  // namespace drofolio
