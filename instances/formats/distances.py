"""Distances between all pairs of points."""

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_KM = 6371.0


def plane_distances(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The root of the sum of squares, as TSPLIB computes it: ``hypot`` can differ in the last bit."""
    distances = np.empty((len(points), len(points)))
    axes = np.ascontiguousarray(points.T)
    for row, point in zip(distances, points, strict=True):
        np.sqrt(np.square(axes - point[:, None]).sum(axis=0), out=row)
    return distances


def great_circle_distances(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Kilometres between (longitude, latitude) points on a sphere."""
    longitude, latitude = np.radians(points).T
    ring = np.cos(latitude)
    on_sphere = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    distances = plane_distances(on_sphere / 2)
    np.arcsin(np.minimum(distances, 1, out=distances), out=distances)
    distances *= 2 * EARTH_RADIUS_KM
    return distances


def distances_between(points: NDArray[np.float64], geographic: bool) -> NDArray[np.float64]:
    return great_circle_distances(points) if geographic else plane_distances(points)
