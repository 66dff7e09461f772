// The two-sided check. It bounds the optimum from the data, and trusts nothing of the solver's.
#pragma once

#include <optional>

#include "problem.hpp"

namespace drofolio {

// Clears z of rounding. Returns its cost, if it is feasible and meets a lower bound on all that
// are.
std::optional<double> proved(const Model& model, const Period& period, Answer& answer);

}  // namespace drofolio
