#include "simplex.hpp"

#include <utility>

namespace drofolio {
namespace {

constexpr double kFlat = 1e-10;          // A slope that is taken for 0.
constexpr double kSmallestPivot = 1e-9;  // For an edge of length 1.
constexpr size_t kAssetsMeasured = 2;
constexpr size_t kPivotsBetweenRestarts = 400;

}  // namespace

Answer* Simplex::solve(const Lagrangian& weights, const Period& period,
                       const std::function<void()>& poll) {
  const Model& model = weights.model;
  hinges_.state(weights, period);
  const size_t stated = hinges_.size();
  pivots_ = 0;
  // Each round starts from the data again, so that rounding errors cannot pile up.
  for (size_t round = 0; round < 20 + stated / 4; ++round) {
    hinges_.resize(stated);
    memory_.recall(hinges_, model, holders_, rows_, x_);
    restart(poll);
    const size_t before = pivots_;
    auto exit = steepest_exit();
    for (; exit && pivots_ - before < kPivotsBetweenRestarts; exit = steepest_exit()) {
      poll();
      if (!pivot(*exit)) return nullptr;
    }
    memory_.keep(hinges_, model, basis_, x_);
    if (!exit && !penalised_) return answer(weights, period);
  }
  return nullptr;
}

void Simplex::restart(const std::function<void()>& poll) {
  basis_.reset(hinges_, holders_, x_);
  for (size_t hinge : rows_) {
    poll();
    basis_.restore(hinge);
  }
  basis_.place(x_, true);
  hinges_.forms_at(x_, basis_.ties(), gaps_);
  slopes_.resize(hinges_.size());
  sides_.resize(hinges_.size());
  for (size_t h = 0; h < hinges_.size(); ++h) {
    const Hinge& hinge = hinges_[h];
    gaps_[h] -= hinge.point + hinge.nudge;
    // Rounding alone must not break a limit, and bring its penalty in.
    const bool above = gaps_[h] > (hinge.above == 0 ? -1e-14 : 1e-14);
    sides_[h] = above ? 1 : -1;
    slopes_[h] = above ? hinge.above : hinge.below;
  }
  for (const auto* active : {&basis_.rows(), &basis_.holders()}) {
    for (size_t h : *active) {
      if (h != kNone) sides_[h] = slopes_[h] = 0;
    }
  }
  hinges_.gradient(slopes_, gradient_);
  penalised_ = false;
}

// x is optimal if each hinge in the basis needs a slope between its two to keep it there.
std::optional<Simplex::Exit> Simplex::steepest_exit() {
  const double flat = kFlat + 1e-16 * hinges_.penalty();
  const auto leaving = [&](size_t h, double needed) {
    slopes_[h] = needed;
    const double up = hinges_[h].above - needed, down = needed - hinges_[h].below;
    return Exit{kNone, kNone, up < down ? 1.0 : -1.0, std::min(up, down)};
  };
  std::optional<Exit> best;
  double steepest = 0;
  const auto weigh = [&](const Exit& exit, double length) {
    if (const double steepness = exit.slope * exit.slope / length; steepness > steepest) {
      steepest = steepness;
      best = exit;
    }
  };

  basis_.multipliers(gradient_, multipliers_);
  residual_ = gradient_;
  for (size_t row = 0; row < multipliers_.size(); ++row) {
    const size_t h = basis_.rows()[row];
    hinges_.add_form(multipliers_[row], hinges_[h], residual_);
    Exit exit = leaving(h, multipliers_[row]);
    exit.row = row;
    if (exit.slope < -flat) weigh(exit, basis_.row_length(row));
  }
  // An asset's edge takes as long to find as all the rows', so only the likeliest are measured.
  steps_.resize(hinges_.v());
  const auto releasing = [&](size_t j) {
    const size_t h = basis_.holders()[j];
    return h == kNone ? Exit{} : leaving(h, -hinges_[h].sign * residual_[j]);
  };
  for (size_t j = 0; j < hinges_.v(); ++j) steps_[j] = releasing(j).slope;
  for (size_t count = 0; count < kAssetsMeasured; ++count) {
    const size_t j = least_at(steps_);
    if (!(std::exchange(steps_[j], 0) < -flat)) break;
    Exit exit = releasing(j);
    exit.asset = j;
    weigh(exit, basis_.asset_length(j));
  }
  return best;
}

bool Simplex::pivot(Exit exit) {
  ++pivots_;
  if (exit.asset != kNone) {
    basis_.release(exit.asset);
    exit.row = basis_.rows().size() - 1;
  }
  basis_.edge(exit.row, edge_);
  const double length = std::sqrt(dot(edge_, edge_));
  if (!(length > 0 && length < kInfinity)) return false;
  for (double& move : edge_) move *= exit.direction / length;
  hinges_.forms_at(edge_, basis_.ties(), rates_);

  const size_t left = basis_.rows()[exit.row];
  sides_[left] = exit.direction;
  gaps_[left] = slopes_[left] = 0;
  set_slope(left, exit.direction > 0 ? hinges_[left].above : hinges_[left].below);
  const size_t stop = search(exit.slope / length);
  if (stop == kNone) return false;

  add(steps_[stop], edge_, x_);
  add(steps_[stop], rates_, gaps_);
  set_slope(stop, 0);
  sides_[stop] = 0;
  basis_.replace(exit.row, stop);
  return true;
}

// Crosses hinges, nearest first, until the cost's slope along the edge is no longer below 0.
size_t Simplex::search(double slope) {
  closing_steps(gaps_, rates_, sides_, kSmallestPivot, steps_);
  const double level = 1e-9 * slope;
  for (size_t h = least_at(steps_); std::isfinite(steps_[h]); h = least_at(steps_)) {
    slope += (hinges_[h].above - hinges_[h].below) * std::abs(rates_[h]);
    if (slope >= level) return h;
    sides_[h] = -sides_[h];
    set_slope(h, sides_[h] > 0 ? hinges_[h].above : hinges_[h].below);
    steps_[h] = kInfinity;
  }
  return kNone;
}

void Simplex::set_slope(size_t hinge, double slope) {
  const double change = slope - slopes_[hinge];
  penalised_ = penalised_ || std::abs(change) > 1e5;
  hinges_.add_form(change, hinges_[hinge], gradient_);
  slopes_[hinge] = slope;
}

Answer* Simplex::answer(const Lagrangian& weights, const Period& period) {
  basis_.place(x_, false);
  const double scale = hinges_.scale();
  answer_.z.assign(x_.begin(), x_.end() - 2);
  answer_.v = x_[hinges_.v()] / scale;
  answer_.p.resize(period.y.rows);
  answer_.mu.assign(hinges_.v(), 0);
  answer_.theta.assign(weights.model.rows.size(), 0);
  answer_.prices.assign(weights.prices.begin(), weights.prices.end());
  for (size_t h = 0; h < hinges_.size(); ++h) {
    const Hinge& hinge = hinges_[h];
    if (hinge.role == Role::kTail) {
      answer_.p[h] = weights.mean() * period.w[h] + slopes_[h];
    } else if (hinge.on_row()) {
      answer_.theta[hinge.index] -= slopes_[h] / scale;
    } else if (hinge.tie() != 0) {
      answer_.mu[hinge.index] += hinge.tie() * slopes_[h] / scale;
    }
  }
  return &answer_;
}

}  // namespace drofolio
