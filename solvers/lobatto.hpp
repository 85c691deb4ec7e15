#pragma once

// The public interface of Lobatto.

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/io/read_mesh.hpp>
#include <lobatto/io/vtk.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/parallel/runtime.hpp>
#include <lobatto/space/interpolate.hpp>
