"""Pictures, by Matplotlib. Each draws into the axes that it is given, or into new ones, and returns them."""

from functools import cache
from typing import Any

import numpy as np

from .elements import Shape, reference_cell
from .errors import InputError
from .field import Field
from .formula import Floats, Integers
from .mesh import Mesh
from .results import Result, Solution
from .runtime import gathered
from .space import Space
from .studies import Study

Axes = Any


def _axes(given: Axes | None) -> Axes:
    if given is not None:
        return given
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _from_all_ranks(mesh: Mesh, parts: list[Any]) -> list[Any]:
    return [part for of_rank in gathered(mesh._handle.comm, parts) for part in of_rank]


@cache
def _lattice(shape: Shape, n: int) -> tuple[Floats, Integers]:
    """Points of a reference triangle or square with n intervals to a side, and triangles between them."""
    places = [(i, j) for j in range(n + 1) for i in range(n + 1 - j * (shape == "triangle"))]
    number = {place: k for k, place in enumerate(places)}
    halves = [[(i + k, j + k), (i + 1, j), (i, j + 1)] for i, j in places for k in (0, 1)]
    triangles = [[number[corner] for corner in half] for half in halves if all(corner in number for corner in half)]
    return np.array(places) / n, np.array(triangles)


def _outlines(mesh: Mesh) -> list[Floats]:
    @cache
    def rim(shape: Shape) -> Floats:
        corners = reference_cell(shape).vertices
        return np.linspace(corners, np.roll(corners, -1, axis=0), 8, endpoint=False, axis=1).reshape(-1, 3)

    return _from_all_ranks(
        mesh, [mesh.map(cell, rim(mesh.cell_shape(cell)))[0] for cell in range(mesh.owned_cell_count)]
    )


def _require_plane(mesh: Mesh) -> None:
    if mesh.dimension != 2:
        raise InputError(f"a mesh in {mesh.dimension}D cannot be drawn so; use write_vtk() and ParaView")


def _draw_cells(ax: Axes, mesh: Mesh, **style: Any) -> Any:
    from matplotlib.collections import PolyCollection

    cells = ax.add_collection(PolyCollection(_outlines(mesh), edgecolors="black", linewidths=0.3, **style))
    ax.set_aspect("equal")
    ax.autoscale_view()
    return cells


def _plot_field(field: Field, component: int | str | None, ax: Axes | None, cells: bool, style: dict[str, Any]) -> Axes:
    mesh, chosen = field.mesh, field._chosen(component)
    if mesh.dimension > 1:
        _require_plane(mesh)
    least = int(np.ceil(80 / mesh.global_cell_count ** (1 / mesh.dimension)))
    parts = []
    for cell, degree in enumerate(field.space.cell_degrees):
        n = max(degree + 1, least)
        points, triangles = _lattice(mesh.cell_shape(cell), n) if mesh.dimension == 2 else (np.c_[0 : 1 : n * 2j], None)
        values = field.sample(cell, points)[0][:, chosen]
        parts.append(
            (mesh.map(cell, points)[0], values if values.ndim == 1 else np.linalg.norm(values, axis=1), triangles)
        )
    positions, heights, meshes = zip(*_from_all_ranks(mesh, parts), strict=True)

    ax = _axes(ax)
    if mesh.dimension == 1:
        gap = [np.nan]
        ax.plot(
            *(np.concatenate([np.r_[part.ravel(), gap] for part in parts]) for parts in (positions, heights)), **style
        )
        return ax
    starts = np.cumsum([0, *map(len, positions)])
    joined = np.concatenate([triangles + start for triangles, start in zip(meshes, starts, strict=False)])
    colours = ax.tripcolor(
        *np.concatenate(positions).T, joined, np.concatenate(heights), **{"shading": "gouraud"} | style
    )
    ax.figure.colorbar(colours, ax=ax)
    ax.set_aspect("equal")
    if cells:
        _draw_cells(ax, mesh, facecolors="none")
    return ax


def plot(
    subject: Field | Solution | Result | Mesh,
    component: int | str | None = None,
    *,
    ax: Axes | None = None,
    cells: bool = False,
    **style: Any,
) -> Axes:
    """Draws a field in 1D or 2D, perhaps with its cells, or a mesh. Of several components it shows one, or the length.

    `style` goes to Matplotlib's tripcolor() or plot(). Collective: every rank draws the whole picture.
    """
    if isinstance(subject, Mesh):
        _require_plane(subject)
        ax = _axes(ax)
        _draw_cells(ax, subject, **{"facecolors": "none"} | style)
        return ax
    field = (
        subject.solution if isinstance(subject, Result) else subject.field if isinstance(subject, Solution) else subject
    )
    return _plot_field(field, component, ax, cells, style)


def plot_degrees(subject: Space | Field | Result, *, ax: Axes | None = None) -> Axes:
    """Colours each cell of a 2D mesh by its degree. Collective."""
    from matplotlib import colormaps

    field = subject.solution if isinstance(subject, Result) else subject
    space = field.space if isinstance(field, Field) else field
    _require_plane(space.mesh)
    degrees = _from_all_ranks(space.mesh, space.cell_degrees.tolist())
    levels = range(min(degrees), max(degrees) + 1)
    ax = _axes(ax)
    cells = _draw_cells(ax, space.mesh, array=degrees, cmap=colormaps["turbo"].resampled(len(levels)))
    cells.set_clim(levels[0] - 0.5, levels[-1] + 0.5)
    ax.figure.colorbar(cells, ax=ax, ticks=levels, label="degree")
    return ax


def plot_convergence(subject: Result | Study, *, ax: Axes | None = None) -> Axes:
    """The relative error in energy against the unknowns, for the steps of a run or the sequences of a study."""
    curves: list[tuple[str, Any, Any, str]] = []
    if isinstance(subject, Study):
        lines = {"uniform-h": "o-", "uniform-p": ":", "adaptive": "s--"}
        for kind, name, samples in subject.sequences:
            curves.append(
                (name, [sample.step.dofs for sample in samples], [sample.error for sample in samples], lines[kind])
            )
    else:
        table = subject.table
        curves += [(name, table["dofs"], table[name], "o-") for name in ("estimate", "bound", "error")]
    curves = [curve for curve in curves if np.isfinite(curve[2]).any()]
    if not curves:
        raise InputError("there is no error to draw; give `exact`, or a strategy that estimates it")
    ax = _axes(ax)
    for name, dofs, errors, line in curves:
        ax.loglog(dofs, errors, line, label=name, markersize=4)
    ax.set(xlabel="unknowns", ylabel="relative error in energy")
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
    return ax
