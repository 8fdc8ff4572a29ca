"""Mean curvature by VTK and libigl, at their defaults."""

import igl
import numpy as np
import vtk
from vtk.util import numpy_support


def vtk_mesh(vertices, faces):
    points, cells, mesh = vtk.vtkPoints(), vtk.vtkCellArray(), vtk.vtkPolyData()
    points.SetData(
        numpy_support.numpy_to_vtk(np.ascontiguousarray(vertices), deep=True)
    )
    corners = np.ascontiguousarray(faces, np.int64).ravel()
    cells.SetData(3, numpy_support.numpy_to_vtkIdTypeArray(corners, deep=True))
    mesh.SetPoints(points)
    mesh.SetPolys(cells)
    return mesh


def vtk_mean(vertices, faces):
    curvatures = vtk.vtkCurvatures()
    curvatures.SetInputData(vtk_mesh(vertices, faces))
    curvatures.SetCurvatureTypeToMean()
    curvatures.Update()
    values = curvatures.GetOutput().GetPointData().GetArray("Mean_Curvature")
    return numpy_support.vtk_to_numpy(values).copy()


def igl_mean(vertices, faces):
    result = igl.principal_curvature(np.float64(vertices), np.int64(faces))
    return (result[2] + result[3]) / 2
