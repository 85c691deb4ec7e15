#pragma once

#include <lobatto/element/element.hpp>

#include "python/bindings/convert.hpp"

namespace lobatto::python {

using SetPair = std::pair<std::array<int, 3>, int>;

ModeSet mode_set_of(const SetPair& given);
inline SetPair pair_of(const ModeSet& set) { return {{set.along[0], set.along[1], set.along[2]}, set.total}; }

/// Reads the key "design".
std::shared_ptr<const Design> read_design(Keys& keys);

inline const Words polynomials_names{"trunk", "tensor", "mid-edge"};

/// Reads what an Element and SpaceOptions have in common.
template <class T>
void read_kind(Keys& keys, T& target) {
  keys.read("family", target.family, {"szabo-babuska", "orthogonal", "lagrange", "lagrange-equispaced"});
  keys.read("polynomials", target.polynomials, polynomials_names);
  keys.read("singular", target.singular, {"none", "semi-radial", "quarter-point", "power", "collapsed"});
  target.design = read_design(keys);
}

}  // namespace lobatto::python
