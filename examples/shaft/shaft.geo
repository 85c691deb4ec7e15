// A shaft with a round groove along its top, in millimetres. `gmsh shaft.geo -` writes shaft.step.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 20, 0, 0, 10};
Cylinder(2) = {0, 0, 10, 20, 0, 0, 5};
// Each cylinder has a seam along its top. The groove removes the shaft's, and its own lies outside the shaft.
BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}
Save "shaft.step";
