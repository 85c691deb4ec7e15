#include "case/case_keys.hpp"

namespace lobatto::driver {
namespace {

Words operator+(Words a, const Words& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

const Words selection{"on", "where"};
const Words scalar_material{"diffusion", "velocity", "reaction", "source"};
const Words scalar_boundary{"value", "flux", "robin"};
const Words elastic_material{"young",   "poisson",    "stiffness", "thickness",
                             "density", "body_force", "expansion", "temperature"};
const Words elastic_boundary{"value",    "value_x",  "value_y", "value_z",       "symmetry",
                             "traction", "pressure", "spring",  "normal_spring", "force"};

}  // namespace

bool is_elastic(const Value& settings) {
  const Value& physics = settings.at("physics").allow(Words{"type", "model"} + scalar_material + elastic_material);
  if (physics.find("type") == nullptr) physics.fail(R"(give type = "scalar" or type = "elasticity")");
  return physics.at("type").choice({"scalar", "elasticity"}) == 1;
}

void check_keys(const Value& settings) {
  settings.allow({"mesh", "geometry", "define", "physics", "region", "boundary", "periodic", "crack", "space",
                  "singularity", "adapt", "eigen", "exact", "output", "study", "files"});
  const auto one = [&](std::string_view name, const Words& keys) {
    if (const Value* table = settings.find(name)) table->allow(keys);
  };
  const auto many = [&](std::string_view name, const Words& keys) {
    for (const Value* table : settings.tables(name)) table->allow(keys);
  };
  settings.at("mesh").allow(
      {"file", "generate", "shape", "divisions", "lower", "upper", "vertices", "cells", "refine", "size", "links"});
  const bool elastic = is_elastic(settings);
  const Words& material = elastic ? elastic_material : scalar_material;
  one("physics", (elastic ? Words{"type", "model"} : Words{"type"}) + material);
  many("region", selection + material);
  many("boundary", selection + (elastic ? elastic_boundary : scalar_boundary));
  many("geometry", selection + Words{"surface"});
  many("crack", selection);
  many("singularity", {"at", "exponent"});
  many("output", Words{"name", "quantity", "at", "radius", "about", "normal"} + selection);
  one("space", {"degree", "polynomials", "family", "singular"});
  one("adapt",
      {"strategy", "tolerance", "max_degree", "max_dofs", "max_steps", "max_seconds", "certify", "goal", "minimise"});
  one("eigen", {"count"});
  one("exact", {"value"});
  one("study", {"degrees", "refinements", "strategies"});
  one("files", {"solution", "report", "checkpoint"});
}

}  // namespace lobatto::driver
