// Twins of the Python functions that go over a whole long window in each period.
#pragma once

#include "vectors.hpp"

namespace drofolio {

// `moments` of weighting.py: each column's mean, and its standard deviation about that.
void moments(Matrix x, std::span<double> means, std::span<double> deviations);

// `rescale` of centres.py.
void rescale(Matrix y, double rate, double power, double anchor, std::span<double> out);

// `clipped_scores` of weighting.py. The last row of `out` is that of `now`.
void clipped_scores(Matrix x, Numbers now, double most, std::span<double> out);

// `stand_ins` of history.py, for each missing return of one column.
void stand_in(std::span<double> returns, size_t columns, size_t column, Numbers peers);

}  // namespace drofolio
