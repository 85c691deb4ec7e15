#include <fmt/format.h>

#include <fstream>
#include <set>

#include <lobatto/io/read_mesh.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

#include "mesh/samples.hpp"
#include "support/scratch.hpp"

namespace lobatto::testing {
namespace {

class GmshOrders : public ::testing::Test {
 protected:
  static void SetUpTestSuite() {
    folder = std::make_unique<test::Scratch>();
    detail::collectively(MPI_COMM_WORLD, [] {
      if (detail::rank(MPI_COMM_WORLD) != 0) return;
      std::filesystem::copy_file(LOBATTO_TEST_FOLDER "/mesh/geometry/orders.geo", *folder / "orders.geo");
      read_mesh_data(*folder / "orders.geo");
    });
  }
  static void TearDownTestSuite() { folder.reset(); }

  static Mesh load(const std::string& name, int order, int incomplete, int n, MPI_Comm comm = MPI_COMM_WORLD) {
    return read_mesh(*folder / fmt::format("{}-{}-{}-{}.msh", name, order, incomplete, n), comm);
  }

  static inline std::unique_ptr<test::Scratch> folder;
};

// Nodes taken in any order but Gmsh's would bend these cells.
TEST_F(GmshOrders, StraightCellsOfAllShapesStayStraight) {
  for (int order = 1; order <= 5; ++order) {
    for (const int incomplete : {0, 1}) {
      const Mesh mesh = load("block", order, incomplete, 1, MPI_COMM_SELF);
      EXPECT_NEAR(measure(mesh), 4, 1e-12);
      std::set<Shape> shapes;
      for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
        shapes.insert(mesh.cell_shape(cell));
        EXPECT_TRUE(mesh.store().cells[cell].root->is_straight()) << to_string(mesh.cell_shape(cell)) << order;
      }
      EXPECT_EQ(shapes.size(), 4);
    }
  }
}

TEST_F(GmshOrders, TheVolumeConvergesAtTheRateOfTheOrder) {
  std::string version;
  std::ifstream(*folder / "version") >> version;
  const bool spaces_evenly = detail::any(MPI_COMM_WORLD, version == "4.8");
  for (const auto& [name, volume] :
       std::map<std::string, double>{{"ring", 1.5}, {"tube", 1.5}, {"tetrahedra", 0.75}, {"pyramids", 0.75}}) {
    for (int order = 1; order <= 5; ++order) {
      for (const int incomplete : {0, 1}) {
        const double coarse = std::abs(measure(load(name, order, incomplete, 1), 3 * order) - volume);
        const double fine = std::abs(measure(load(name, order, incomplete, 2), 3 * order) - volume);
        if (!spaces_evenly && name != "ring" && order > 2) {
          // Gmsh 4.15 puts the nodes inside a curved surface at places that give no steady rate.
          EXPECT_LT(fine, std::abs(measure(load(name, 2, 0, 2), 6) - volume)) << name << ", order " << order;
          continue;
        }
        // Gmsh spaces the nodes inside curved triangles too unevenly for more, and serendipity cells have none there.
        const int useful = name == "ring" || name == "tube" ? order : std::min(order, 3);
        EXPECT_GT(std::log2(coarse / fine), useful + 0.8)
            << name << ", order " << order << ", incomplete " << incomplete;
      }
    }
  }
}

}  // namespace
}  // namespace lobatto::testing
