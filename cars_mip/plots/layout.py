"""Where a picture puts the cities and the labels."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances import Instance, Solution

Points = NDArray[np.float64]

#: Below this correlation between costs and drawn distances, a map of the costs is only a tangle.
_MAP_LIKE = 0.85


class MapLayout(NamedTuple):
    points: Points
    kind: Literal["plane", "globe", "costs", "ring"]
    #: The drawn length of a unit of y over that of a unit of x.
    aspect: float = 1.0


def layout(instance: Instance, solution: Solution | None) -> MapLayout:
    """The coordinates; or else a map whose distances follow the costs; or else, if none does, a ring."""
    if instance.coordinates is not None and np.ptp(instance.coordinates, axis=0).any():
        points = np.array(instance.coordinates, dtype=np.float64)
        return _globe(points) if instance.geographic else MapLayout(points, "plane")
    if instance.num_cities > 3 and instance.scaled_travel.any():
        costs = _cheapest_roads(instance)
        points = _scale_to_plane(costs)
        if _fit(points, costs) >= _MAP_LIKE:
            return MapLayout(points, "costs")
    return MapLayout(_ring(instance, solution), "ring")


def _globe(points: Points) -> MapLayout:
    eastward = points[:, 0] % 360
    if np.ptp(eastward) < np.ptp(points[:, 0]) - 1:  # the trip crosses the date line
        points[:, 0] = eastward
    latitude = np.radians((points[:, 1].min() + points[:, 1].max()) / 2)
    return MapLayout(points, "globe", 1 / max(0.1, float(np.cos(latitude))))


def _cheapest_roads(instance: Instance) -> Points:
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    costs: Points = np.full(instance.scaled_travel.shape[1:], np.inf)
    for travel, road_open in zip(instance.scaled_travel, instance.road_open, strict=True):
        np.minimum(costs, travel, out=costs, where=road_open)
    costs = np.minimum(costs, costs.T)
    np.fill_diagonal(costs, 0)
    if (ends := np.flatnonzero(np.isinf(costs).any(axis=1))).size:
        detours = shortest_path(csgraph_from_dense(costs, null_value=np.inf), indices=ends)
        costs[ends] = np.where(np.isinf(costs[ends]), detours, costs[ends])
        costs[np.isinf(costs)] = costs[np.isfinite(costs)].max()
    return costs


def _scale_to_plane(costs: Points) -> Points:
    """Classical multidimensional scaling."""
    from scipy.linalg import eigh

    squares = costs**2
    centred = (squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean()) / 2
    values, vectors = eigh(centred, subset_by_index=[len(costs) - 2, len(costs) - 1])
    if len(values) < 2:  # LAPACK may return too few of many equal eigenvalues
        return np.zeros((len(costs), 2))
    return np.asarray((vectors * np.sqrt(values.clip(min=0)))[:, ::-1], dtype=np.float64)


def _fit(points: Points, costs: Points) -> float:
    """By ranks, so that one remote city cannot vouch for a heap of all the others."""
    from scipy.spatial.distance import pdist
    from scipy.stats import spearmanr

    drawn, real = pdist(points), costs[np.triu_indices(len(costs), 1)]
    return float(spearmanr(drawn, real).statistic) if drawn.std() and real.std() else 0.0


def _ring(instance: Instance, solution: Solution | None) -> Points:
    """The cities clockwise from the top in the order of the tour; a costlier leg gets a longer arc.

    The cities that the tour leaves out stand on a smaller ring inside.
    """
    order = np.arange(instance.num_cities)
    arcs = np.ones(instance.num_cities)
    if solution is not None:
        order = np.array(solution.tour)
        driven = len(solution.cars)
        legs = np.zeros(len(order))
        legs[:driven] = instance.scaled_travel[
            list(solution.cars), order[:driven], np.roll(order, -1)[:driven]
        ]
        arcs = np.ones(len(order)) + (legs / legs.mean() if legs.any() else 0)
    angles = 2 * np.pi * (arcs.cumsum() - arcs) / arcs.sum()
    points = np.empty((instance.num_cities, 2))
    points[order] = np.column_stack([np.sin(angles), np.cos(angles)])
    left_out = np.setdiff1d(np.arange(instance.num_cities), order)
    angles = np.linspace(0, 2 * np.pi, len(left_out), endpoint=False) + 1
    points[left_out] = 0.6 * np.column_stack([np.sin(angles), np.cos(angles)])
    return points


class LabelPlacer:
    """Puts each label beside its anchor, where it hides the least. All lengths are in typographic points."""

    def __init__(self, cities: Points, tour: Points, frame: Points) -> None:
        steps = np.linspace(0, 1, 24)[:, None, None]
        self._tour = (tour[:-1] * steps + tour[1:] * (1 - steps)).reshape(-1, 2)
        self._cities = cities
        self._frame = frame
        self._taken: list[tuple[Points, Points]] = []

    def reserve(self, centre: Points, size: Points) -> None:
        self._taken.append((centre, size / 2))

    def place(self, anchor: Points, size: Points, distances: tuple[float, ...]) -> Points:
        """The offset from the anchor to the centre of a label of this size."""
        angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        to_edge = directions / np.abs(directions).max(axis=1, keepdims=True) * size / 2
        offsets = [(far, offset) for far in distances for offset in to_edge + directions * far]
        _, best = min(offsets, key=lambda it: it[0] / 10 + self._hidden(anchor + it[1], size / 2 + 2))
        self.reserve(anchor + best, size)
        return np.asarray(best, dtype=np.float64)

    def _hidden(self, centre: Points, half: Points) -> float:
        def covered(points: Points) -> int:
            return int((np.abs(points - centre) < half).all(axis=1).sum())

        labels = sum(bool((np.abs(other - centre) < half + reach).all()) for other, reach in self._taken)
        outside = bool((centre - half < 0).any() or (centre + half > self._frame).any())
        return covered(self._tour) / 2 + 5 * covered(self._cities) + 100 * labels + (60 if outside else 0)
