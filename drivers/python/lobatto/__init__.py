"""Lobatto: hp finite elements, to the accuracy that you ask for.

Names follow the C++ library, options are keywords, and arrays are NumPy's. A call that is *collective* must be made on
every rank.
"""

# isort: skip_file
from lobatto import _core

from .elements import (
    Design, Element, ModeSet, Polygon, Quadrature, ReferenceCell, Tabulation, mode_set, named_quadrature, nodes,
    quadrature, reference_cell, tabulate, uniform_element,
)  # fmt: skip
from .errors import Error, InputError, NumericalError, TracingError
from .field import Field, cell_field, interpolate, transfer
from .files import Checkpoint, load_checkpoint, load_mesh, run, save_checkpoint, save_mesh, stress_data, write_vtk
from .formula import Formula, t
from .functionals import (
    Functional, at_point, boundary_flux, cell_integral, facet_integral, over_cells, over_facets, point_gradient,
    point_value, reaction,
)  # fmt: skip
from .functions import (
    abs, acos, acosh, asin, asinh, atan, atan2, atanh, cbrt, ceil, cos, cosh, exp, exp2, floor, hypot, log, log2, log10,
    max, min, pi, pow, sign, sin, sinh, sqrt, tan, tanh,
)  # fmt: skip
from .mesh import (
    Group, Mesh, Period, Selection, box_mesh, crack_tips, geometry_error, periodic, read_mesh, refine, split_side_nodes,
    triangulate_around,
)  # fmt: skip
from .options import AdaptOptions, NewtonOptions, SolveOptions
from .physics import (
    Boundary, Elasticity, Region, ScalarEquation, energy_release_rate, make_mass, make_problem, singular_coefficient,
    stress, stress_intensity, von_mises,
)  # fmt: skip
from .pictures import plot, plot_convergence, plot_degrees
from .problem import Problem
from .results import Bound, ErrorNorms, Estimate, Magnitude, Modes, Result, Seconds, Solution, Step
from .runtime import rank, rank_count, set_petsc_options
from .solving import (
    TimeOptions, adapt, adapt_modes, bound, error_norms, estimate, evolve, goal_estimator, lowest_modes, solve,
)  # fmt: skip
from .space import FieldOptions, Singularity, Space, SpaceOptions
from .studies import Study, study
from .systems import Assembler, PetscSystem, residual
from .tables import Table
from .tensors import Tensor, cross, determinant, dot, identity, inverse, norm, outer, tensor, trace, transpose, where
from .tracing import At, Terms, untraced

__version__: str = _core.version

__all__ = [
    "Design", "Element", "ModeSet", "Polygon", "Quadrature", "ReferenceCell", "Tabulation", "mode_set",
    "named_quadrature", "nodes", "quadrature", "reference_cell", "tabulate", "uniform_element", "Error", "InputError",
    "NumericalError", "TracingError", "Field", "cell_field", "interpolate", "transfer", "Checkpoint", "load_checkpoint",
    "load_mesh", "run", "save_checkpoint", "save_mesh", "stress_data", "write_vtk", "Formula", "t", "Functional",
    "at_point", "boundary_flux", "cell_integral", "facet_integral", "over_cells", "over_facets", "point_gradient",
    "point_value", "reaction", "abs", "acos", "acosh", "asin", "asinh", "atan", "atan2", "atanh", "cbrt", "ceil", "cos",
    "cosh", "exp", "exp2", "floor", "hypot", "log", "log2", "log10", "max", "min", "pi", "pow", "sign", "sin", "sinh",
    "sqrt", "tan", "tanh", "Group", "Mesh", "Period", "Selection", "box_mesh", "crack_tips", "geometry_error",
    "periodic", "read_mesh", "refine", "split_side_nodes", "triangulate_around", "AdaptOptions",
    "NewtonOptions", "SolveOptions", "Boundary", "Elasticity", "Region", "ScalarEquation", "energy_release_rate",
    "make_mass", "make_problem", "singular_coefficient", "stress", "stress_intensity", "von_mises", "plot",
    "plot_convergence", "plot_degrees", "Problem", "Bound", "ErrorNorms", "Estimate", "Magnitude", "Modes", "Result",
    "Seconds", "Solution", "Step", "rank", "rank_count", "set_petsc_options", "TimeOptions", "adapt", "adapt_modes",
    "bound", "error_norms", "estimate", "evolve", "goal_estimator", "lowest_modes", "solve", "FieldOptions",
    "Singularity", "Space", "SpaceOptions", "Study", "study", "Assembler", "PetscSystem", "residual", "Table", "Tensor",
    "cross", "determinant", "dot", "identity", "inverse", "norm", "outer", "tensor", "trace", "transpose", "where",
    "At", "Terms", "untraced",
]  # fmt: skip
