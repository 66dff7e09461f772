#include "check.hpp"

namespace drofolio {
namespace {

constexpr double kTolerance = 1e-7;  // On limits, and on the gap in units of the typical return.

bool within(double value, double floor, double cap, double slack = kTolerance) {
  return value >= floor - slack && value <= cap + slack;
}

// The least of a convex function that bends only at `kinks`. Towards an open side it may not fall.
template <typename Function>
double least(Function cost, double floor, double cap, const Vector& kinks, double flat) {
  double lowest = kInfinity;
  for (double kink : kinks) {
    if (floor < kink && kink < cap) lowest = std::min(lowest, cost(kink));
  }
  for (double end : {floor, cap}) {
    if (std::isfinite(end)) {
      lowest = std::min(lowest, cost(end));
      continue;
    }
    const auto [left, right] = std::ranges::minmax(kinks);
    const double last = std::clamp(end > 0 ? right : left, floor, cap);
    if (!(cost(last + (end > 0 ? 1 : -1)) - cost(last) >= -flat)) return -kInfinity;
  }
  return lowest;
}

bool dual_feasible(const Lagrangian& weights, const Period& period, const Answer& answer,
                   double typical) {
  const double slack = kTolerance * weights.loss();
  const double mean = weights.mean(), steepest = weights.steepest();
  double mass = 0, size = 0;
  for (size_t i = 0; i < period.y.rows; ++i) {
    if (!within(answer.p[i], mean * period.w[i], steepest * period.w[i], slack)) return false;
    mass += answer.p[i];
  }
  for (double mu : answer.mu) size += std::abs(mu);
  return std::ranges::all_of(answer.prices, [](double price) { return price >= 0; }) &&
         within(mass, weights.loss(), weights.loss(), slack) &&
         size <= period.radius * steepest + slack * (typical + period.radius);
}

// The least of the Lagrangian, which splits into one term for each asset and each row.
double lower_bound(const Lagrangian& weights, const Period& period, const Answer& answer,
                   double typical) {
  const Model& model = weights.model;
  const double flat = kTolerance * (typical + std::abs(answer.theta[0]));
  double bound = -weights.loss() * period.rate - weights.tail() * model.max_cvar.value_or(0);
  for (size_t k = 0; k < model.sums.size(); ++k) {
    bound -= weights.sum(k) * model.sums[k].cap.value_or(0);
  }

  Vector kinks;
  // Of slope·u and the hinges on u, which is the exposure or else the weight of asset j.
  const auto least_term = [&](double slope, bool exposure, size_t j, double floor, double cap) {
    const auto counts = [&](const HingeSum& sum) { return (sum.of == Of::kExposure) == exposure; };
    kinks.assign(1, 0);
    for (const HingeSum& sum : model.sums) {
      for (size_t at = j; counts(sum) && at < sum.points.size(); at += sum.width) {
        kinks.push_back(sum.origin(j, period.start) + sum.points[at]);
      }
    }
    const auto cost = [&](double u) {
      double total = slope * u;
      for (size_t k = 0; k < model.sums.size(); ++k) {
        const HingeSum& sum = model.sums[k];
        if (counts(sum)) total += weights.sum(k) * sum.at(j, u - sum.origin(j, period.start));
      }
      return total;
    };
    return least(cost, floor, cap, kinks, flat);
  };

  Vector slopes = answer.mu;
  add_rows(-1, answer.p, period.y, slopes);
  for (size_t g = 0; g < model.rows.size(); ++g) add(-answer.theta[g], model.rows[g], slopes);
  bound += least_term(answer.theta[0], true, 0, model.floors[0], model.caps[0]);
  kinks.assign(1, 0);
  for (size_t g = 1; g < model.rows.size(); ++g) {
    const auto cost = [&](double sum) { return answer.theta[g] * sum; };
    bound += least(cost, model.floors[g], model.caps[g], kinks, flat);
  }
  for (size_t j = 0; j < slopes.size(); ++j) {
    const double slope = slopes[j] + weights.loss() * period.rate;
    bound += least_term(slope, false, j, model.lower[j], model.upper[j]);
  }
  return bound;
}

}  // namespace

Measures measure(const Model& model, const Period& period, Numbers z, double v) {
  Measures found{0, Vector(model.sums.size() + 1)};
  double size = 0, carry = -period.rate;
  for (double weight : z) {
    size = std::max(size, std::abs(weight));
    carry += period.rate * weight;
  }
  for (size_t k = 0; k < model.sums.size(); ++k) {
    const HingeSum& sum = model.sums[k];
    const double value = sum.value(z, period.start);
    if (sum.cap) {
      found.excess[k] = value - *sum.cap;
    } else {
      (sum.is_carry() ? carry : found.cost) += value;
    }
  }
  double mean = period.radius * size, shortfall = mean;
  Vector returns;
  dot_rows(period.y, z, returns);
  for (size_t i = 0; i < period.y.rows; ++i) {
    const double loss = -returns[i];
    mean += period.w[i] * loss;
    shortfall += period.w[i] * std::max(loss - v, 0.0);
  }
  const double tail = v + shortfall / model.eta + carry;
  if (model.max_cvar) found.excess.back() = tail - *model.max_cvar;
  found.cost += model.max_cvar ? mean + carry : tail + model.gamma * (mean + carry);
  return found;
}

std::optional<double> proved(const Model& model, const Period& period, Answer& answer) {
  for (size_t j = 0; j < answer.z.size(); ++j) {
    double& z = answer.z[j];
    if (!within(z, model.lower[j], model.upper[j])) return std::nullopt;
    z = std::clamp(std::abs(z) < 1e-12 ? 0.0 : z, model.lower[j], model.upper[j]);
  }
  for (size_t g = 0; g < model.rows.size(); ++g) {
    if (!within(dot(model.rows[g], answer.z), model.floors[g], model.caps[g])) return std::nullopt;
  }
  const auto [above, excess] = measure(model, period, answer.z, answer.v);
  if (!std::ranges::all_of(excess, [](double by) { return by <= kTolerance; })) return std::nullopt;

  const Lagrangian weights{model, answer.prices};
  const double typical = 1 / period.scale();
  if (!dual_feasible(weights, period, answer, typical)) return std::nullopt;
  const double below = lower_bound(weights, period, answer, typical);
  const bool close = std::abs(above - below) <= kTolerance * (typical + std::abs(above));
  return close && std::isfinite(above) ? std::optional(above) : std::nullopt;
}

}  // namespace drofolio
