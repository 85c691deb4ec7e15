"""Reads a .pvtu with VTK and prints, as JSON, what VTK finds at random points inside every cell."""

import json
import random
import sys
from typing import Any

from vtkmodules.vtkCommonCore import reference, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkStaticCellLocator
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader


def arrays(data: Any) -> dict[str, Any]:
    return {data.GetArrayName(i): data.GetArray(i) for i in range(data.GetNumberOfArrays())}


def evaluate(grid: Any, index: int, generator: random.Random) -> dict[str, Any]:
    """The position and all data at a point that is given in the cell's own coordinates."""
    cell = grid.GetCell(index)
    x, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(reference(0), [generator.uniform(0.05, 0.3) for _ in range(3)], x, weights)
    found: dict[str, Any] = {name: array.GetTuple1(index) for name, array in arrays(grid.GetCellData()).items()}
    for name, array in arrays(grid.GetPointData()).items():
        found[name] = [
            sum(weight * array.GetComponent(cell.GetPointId(i), k) for i, weight in enumerate(weights))
            for k in range(array.GetNumberOfComponents())
        ]
    return found | {"x": x, "nodes": len(weights)}


def main() -> None:
    reader = vtkXMLPUnstructuredGridReader()
    reader.SetFileName(sys.argv[1])
    reader.Update()
    grid = reader.GetOutput()
    generator = random.Random(1)
    samples = [evaluate(grid, index, generator) for index in range(grid.GetNumberOfCells())]

    # The probe filter finds the same points by their position.
    points, places, probe = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    points.SetDataTypeToDouble()
    for sample in samples:
        points.InsertNextPoint(sample["x"])
    places.SetPoints(points)
    probe.SetInputData(places)
    probe.SetSourceData(grid)
    probe.SetCellLocatorPrototype(vtkStaticCellLocator())
    probe.Update()
    probed = probe.GetOutput().GetPointData().GetArray("u")
    print(json.dumps([sample | {"probed": probed.GetTuple(i)} for i, sample in enumerate(samples)]))


if __name__ == "__main__":
    main()
