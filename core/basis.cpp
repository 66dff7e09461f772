#include "basis.hpp"

namespace drofolio {
namespace {

constexpr double kDependent = 1e-7;

template <typename List>
void remove_at(List& list, size_t place) {
  std::swap(list[place], list.back());
  list.pop_back();
}

}  // namespace

void Basis::reset(Hinges& hinges, const std::vector<size_t>& holders, const Vector& x) {
  hinges_ = &hinges;
  holders_ = holders;
  free_ = {hinges.v(), hinges.lambda()};
  ties_.assign(hinges.variables(), 0);
  for (size_t j = 0; j < holders.size(); ++j) {
    if (holders[j] == kNone) {
      free_.push_back(j);
    } else {
      ties_[j] = hinges[holders[j]].tie();
    }
  }
  tied_ = dot(ties_, ties_);
  rows_.clear();
  edges_.resize(free_.size());
  for (size_t place = 0; place < free_.size(); ++place) {
    rows_.push_back(hinges.size());
    hinges.push_back({Role::kPin, free_[place], x[free_[place]], 0, 0});
    edges_[place].assign(free_.size(), 0);
    edges_[place][place] = 1;
  }
}

void Basis::restore(size_t hinge) {
  along_edges(hinge);
  size_t best = kNone;
  double largest = kDependent;
  for (size_t row = 0; row < rows_.size(); ++row) {
    if ((*hinges_)[rows_[row]].role == Role::kPin && std::abs(rates_[row]) > largest) {
      best = row;
      largest = std::abs(rates_[row]);
    }
  }
  if (best != kNone) exchange(best, hinge);
}

void Basis::release(size_t j) {
  const double move = hinges_->coefficient((*hinges_)[holders_[j]], j);
  compensation(j, move, moves_);
  rows_.push_back(holders_[j]);
  edges_.push_back(moves_);
  for (Vector& edge : edges_) edge.push_back(ties_[j] * edge[kLambda]);
  edges_.back().back() += move;
  free_.push_back(j);
  holders_[j] = kNone;
  tied_ -= std::abs(ties_[j]);
  ties_[j] = 0;
}

void Basis::replace(size_t row, size_t hinge) {
  along_edges(hinge);
  exchange(row, hinge);
}

void Basis::exchange(size_t row, size_t hinge) {
  for (double& move : edges_[row]) move /= rates_[row];
  for (size_t other = 0; other < rows_.size(); ++other) {
    if (other != row) add(-rates_[other], edges_[row], edges_[other]);
  }
  rows_[row] = hinge;
  const Hinge& entered = (*hinges_)[hinge];
  const bool on_asset = entered.on_variable() && entered.index < holders_.size();
  if (on_asset && holders_[entered.index] == kNone) absorb(row);
}

// Every other edge already keeps the row's asset on its hinge, so both can simply be dropped.
void Basis::absorb(size_t row) {
  const Hinge& hinge = (*hinges_)[rows_[row]];
  holders_[hinge.index] = rows_[row];
  ties_[hinge.index] = hinge.tie();
  tied_ += std::abs(hinge.tie());
  remove_at(rows_, row);
  remove_at(edges_, row);
  const auto place = static_cast<size_t>(std::ranges::find(free_, hinge.index) - free_.begin());
  remove_at(free_, place);
  for (Vector& edge : edges_) remove_at(edge, place);
}

void Basis::place(Vector& x, bool nudged) {
  const Hinges& hinges = *hinges_;
  const auto point = [&](size_t h) { return hinges[h].point + (nudged ? hinges[h].nudge : 0); };
  for (size_t j = 0; j < holders_.size(); ++j) {
    if (holders_[j] == kNone) continue;
    x[j] =
        ties_[j] != 0 ? ties_[j] * (x[hinges.lambda()] + point(holders_[j])) : point(holders_[j]);
  }
  moves_.assign(free_.size(), 0);
  for (size_t row = 0; row < rows_.size(); ++row) {
    add(point(rows_[row]) - hinges.form_at(hinges[rows_[row]], x), edges_[row], moves_);
  }
  spread(moves_, x);
}

void Basis::edge(size_t row, Vector& out) const {
  out.assign(ties_.size(), 0);
  spread(edges_[row], out);
}

double Basis::asset_length(size_t j) {
  compensation(j, 1, moves_);
  return 1 + length(moves_);
}

void Basis::multipliers(const Vector& gradient, Vector& out) {
  along_edges_of(gradient, out);
  for (double& rate : out) rate = -rate;
}

void Basis::along_edges(size_t hinge) {
  form_.assign(ties_.size(), 0);
  hinges_->add_form(1, (*hinges_)[hinge], form_);
  along_edges_of(form_, rates_);
}

// How fast a linear form changes along each edge.
void Basis::along_edges_of(const Vector& form, Vector& out) {
  moves_.resize(free_.size());
  for (size_t place = 0; place < free_.size(); ++place) moves_[place] = form[free_[place]];
  moves_[kLambda] += dot(ties_, form);
  out.resize(rows_.size());
  for (size_t row = 0; row < rows_.size(); ++row) out[row] = dot(moves_, edges_[row]);
}

// The moves of the free variables that keep every row in place when z_j moves.
void Basis::compensation(size_t j, double move, Vector& out) const {
  out.assign(free_.size(), 0);
  for (size_t row = 0; row < rows_.size(); ++row) {
    add(-move * hinges_->coefficient((*hinges_)[rows_[row]], j), edges_[row], out);
  }
}

void Basis::spread(const Vector& moves, Vector& to) const {
  add(moves[kLambda], ties_, to);
  for (size_t place = 0; place < free_.size(); ++place) to[free_[place]] += moves[place];
}

double Basis::length(const Vector& moves) const {
  return dot(moves, moves) + tied_ * moves[kLambda] * moves[kLambda];
}

}  // namespace drofolio
