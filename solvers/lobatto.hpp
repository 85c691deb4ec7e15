#pragma once

// The public interface of Lobatto.

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/adapt/modes.hpp>
#include <lobatto/adapt/study.hpp>
#include <lobatto/algebra/eigen.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/petsc_system.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/nodal.hpp>
#include <lobatto/element/polygon.hpp>
#include <lobatto/element/symmetric_rules.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/estimate/goal.hpp>
#include <lobatto/io/checkpoint.hpp>
#include <lobatto/io/read_mesh.hpp>
#include <lobatto/io/vtk.hpp>
#include <lobatto/mesh/crack.hpp>
#include <lobatto/mesh/periodic.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/side_nodes.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/parallel/runtime.hpp>
#include <lobatto/physics/elasticity.hpp>
#include <lobatto/physics/fracture.hpp>
#include <lobatto/physics/scalar.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/time/evolve.hpp>
