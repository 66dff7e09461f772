#include "memory.hpp"

namespace drofolio {
namespace {

// Layers beyond those that have a bit share one, which only makes for a worse start.
std::uint64_t bit(Role role, unsigned layer = 0) {
  return std::uint64_t{1} << (layer ? 16 + layer % 48 : static_cast<unsigned>(role));
}

std::uint64_t bit(const Hinge& hinge) { return bit(hinge.role, hinge.layer); }

}  // namespace

void Memory::keep(const Hinges& hinges, const Model& model, const Basis& basis, const Vector& x) {
  ++kept_;
  assets_.resize(std::max(assets_.size(), *std::ranges::max_element(model.columns) + 1));
  for (size_t j = 0; j < model.columns.size(); ++j) {
    const size_t holder = basis.holders()[j];
    assets_[model.columns[j]] = {kept_, holder == kNone ? 0 : bit(hinges[holder]), x[j]};
  }
  samples_.clear();
  rows_.assign(model.rows.size(), 0);
  for (size_t row : basis.rows()) {
    const Hinge& hinge = hinges[row];
    if (hinge.role == Role::kTail) {
      samples_.push_back(hinges.owner(hinge));
    } else if (hinge.on_row()) {
      rows_[hinge.index] |= bit(hinge);
    } else if (hinge.index < hinges.v()) {
      assets_[hinges.owner(hinge)].roles |= bit(hinge);
    }
  }
  v_ = x[hinges.v()] / hinges.scale();
  lambda_ = x[hinges.lambda()];
}

void Memory::recall(Hinges& hinges, const Model& model, std::vector<size_t>& holders,
                    std::vector<size_t>& rows, Vector& x) const {
  holders.assign(hinges.v(), kNone);
  rows.clear();
  size_t samples = 0;
  for (size_t h = 0; h < hinges.size(); ++h) {
    const Hinge& hinge = hinges[h];
    if (hinge.role == Role::kTail) {
      ++samples;
    } else if (held(hinges, hinge)) {
      const bool holds = hinge.on_variable() && holders[hinge.index] == kNone;
      (holds ? holders[hinge.index] : rows.emplace_back()) = h;
    }
  }
  for (size_t sample : samples_) {
    const size_t first = hinges.owner(hinges[0]);
    if (sample >= first && sample - first < samples) rows.push_back(sample - first);
  }

  x.resize(hinges.variables());
  for (size_t j = 0; j < hinges.v(); ++j) {
    const Asset* known = asset(model.columns[j]);
    x[j] = known ? known->z : 0;
    if (holders[j] == kNone && (!known || known->roles == bit(Role::kPin))) {
      holders[j] = hinges.size();
      hinges.push_back({Role::kPin, j, x[j], 0, 0});
    }
  }
  x[hinges.v()] = v_ * hinges.scale();
  x[hinges.lambda()] = lambda_;
}

bool Memory::held(const Hinges& hinges, const Hinge& hinge) const {
  if (hinge.on_row()) return hinge.index < rows_.size() && rows_[hinge.index] & bit(hinge);
  const Asset* known = asset(hinges.owner(hinge));
  return known ? known->roles & bit(hinge) : hinge.role == Role::kFloor && hinge.point >= 0;
}

const Memory::Asset* Memory::asset(size_t column) const {
  return column < assets_.size() && assets_[column].kept_at == kept_ ? &assets_[column] : nullptr;
}

}  // namespace drofolio
