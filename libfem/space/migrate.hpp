#pragma once

#include <span>
#include <vector>

#include <lobatto/parallel/exchange.hpp>
#include <lobatto/space/field.hpp>

namespace lobatto::detail {

/// Writes the degrees of an owned cell's entities, and the coefficients of those among them of which it is the cell of
/// least id. Neither depends on the partition.
void write_cell(Message& message, const Field& field, Index cell);

/// Puts a field together from what write_cell() wrote.
class FieldReader {
 public:
  /// For one owned cell after another.
  void read_cell(Message& message);

  /// Collective.
  Space space(const Mesh& mesh, const SpaceOptions& options) const;
  /// Collective.
  Field field(const Space& space, int components) const;

 private:
  std::vector<std::uint8_t> degrees_;
  std::vector<ModeSet> sets_;
  std::vector<double> coefficients_;
};

/// A mesh with its cells moved to other ranks, and the way to take spaces and fields along. All calls are collective.
class Migration {
 public:
  /// With a rank for each owned cell.
  Migration(const Space& space, std::vector<int> destinations);

  const Space& space() const { return to_; }
  /// For a field in any space on the old mesh.
  Field operator()(const Field& field) const;

 private:
  FieldReader send(const Field& field) const;

  Space from_;
  std::vector<int> destinations_;
  Space to_;
};

}  // namespace lobatto::detail
