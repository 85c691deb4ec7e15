#include "case/case_keys.hpp"

namespace lobatto::driver {
namespace {

Words operator+(Words a, const Words& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

const Words selection{"on", "where"};
const Words scalar_material{"diffusion", "velocity", "reaction", "source", "capacity"};
const Words scalar_boundary{"value", "flux", "robin"};
const Words elastic_material{"young",   "poisson",    "stiffness", "thickness",
                             "density", "body_force", "expansion", "temperature"};
const Words elastic_boundary{"value",    "value_x",  "value_y", "value_z",       "symmetry",
                             "traction", "pressure", "spring",  "normal_spring", "force"};

/// Refuses what cannot go with [time] or [newton].
void check_companions(const Value& settings, bool elastic) {
  if (const Value* newton = settings.find("newton"); newton != nullptr && elastic)
    newton->fail("elasticity is linear, and needs no Newton's method");
  const Value* time = settings.find("time");
  if (time == nullptr) return;
  if (elastic) time->fail(R"(only a problem of type = "scalar" can be followed in time)");
  if (const Value* eigen = settings.find("eigen")) eigen->fail("cannot be given together with [time]");
  if (const Value* goal = settings.find("adapt", "goal"))
    goal->fail(
        "with [time] the tolerance is on the error in energy, since a later time may need any part of the solution");
  if (const Value* certify = settings.find("adapt", "certify"); certify != nullptr && certify->boolean())
    certify->fail("there is no guaranteed bound with [time]");
  if (const Value* guess = settings.find("newton", "guess")) guess->fail("with [time], give time.initial instead");
}

}  // namespace

bool is_elastic(const Value& settings) {
  const Value& physics = settings.at("physics").allow(Words{"type", "model"} + scalar_material + elastic_material);
  if (physics.find("type") == nullptr) physics.fail(R"(give type = "scalar" or type = "elasticity")");
  return physics.at("type").choice({"scalar", "elasticity"}) == 1;
}

void check_keys(const Value& settings) {
  settings.allow({"mesh", "geometry", "define", "physics", "region", "boundary", "periodic", "crack", "space",
                  "singularity", "adapt", "eigen", "exact", "output", "study", "files", "time", "newton"});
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
  one("time",
      {"start", "end", "initial", "tolerance", "step", "max_step", "max_steps", "max_seconds", "times", "every"});
  one("newton", {"guess", "tolerance", "max_iterations", "load_steps", "line_search"});
  one("eigen", {"count"});
  one("exact", {"value"});
  one("study", {"degrees", "refinements", "strategies"});
  one("files", {"solution", "report", "checkpoint"});
  check_companions(settings, elastic);
}

}  // namespace lobatto::driver
