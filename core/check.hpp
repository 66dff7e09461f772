// The two-sided check. It bounds the optimum from the data, and trusts nothing of the solver's.
#pragma once

#include "problem.hpp"

namespace drofolio {

// A portfolio's cost, and by how much it passes each cap, in the order of the prices.
struct Measures {
  double cost = 0;
  Vector excess;
};

// With v for the value at risk, which can only overstate CVaR.
Measures measure(const Model& model, const Period& period, Numbers z, double v);

// Clears z of rounding. Returns its cost, if it meets every limit and a lower bound on the cost of
// all that do.
std::optional<double> proved(const Model& model, const Period& period, Answer& answer);

}  // namespace drofolio
