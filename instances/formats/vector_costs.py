"""The rule by which CaRSLib's Euclidean instances get their costs from two vectors a car, and its inverse."""

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.formats.distances import plane_distances
from cars_mip.instances.instance import Instance

Integers = NDArray[np.int64]


def truncated_distances(points: NDArray[np.float64]) -> Integers:
    """CaRSLib truncates where TSPLIB rounds."""
    return plane_distances(points).astype(np.int64)


def travel_from_vector(vector: Integers, distances: Integers) -> Integers:
    """``(2 v[i] + 3 v[j]) // 3 + distance`` for i < j, mirrored."""
    two_thirds = 2 * vector // 3
    travel = distances.copy()
    for city, row in enumerate(travel):
        row[:city] += two_thirds[:city] + vector[city]
        row[city + 1 :] += two_thirds[city] + vector[city + 1 :]
    return travel


def fee_from_vector(vector: Integers) -> Integers:
    """``6 w[i] + 2 w[j]``."""
    fee: Integers = 6 * vector[:, None] + 2 * vector
    np.fill_diagonal(fee, 0)
    return fee


def find_vectors(instance: Instance) -> tuple[list[Integers], list[Integers]] | None:
    """The travel and fee vectors that give exactly this instance's costs, if there are any."""
    if instance.coordinates is None or instance.geographic or instance.scale != 1:
        return None
    distances = truncated_distances(instance.coordinates)
    travel_vectors, fee_vectors = [], []
    for travel, fee in zip(instance.scaled_travel, instance.scaled_fee, strict=True):
        travel_vector, fee_vector = _travel_vector(travel, distances), _fee_vector(fee)
        if travel_vector is None or fee_vector is None:
            return None
        travel_vectors.append(travel_vector)
        fee_vectors.append(fee_vector)
    return travel_vectors, fee_vectors


def _travel_vector(travel: Integers, distances: Integers) -> Integers | None:
    # Less the distance, row 0 is share + v[j], where share = 2 v[0] // 3. Row 1 then pins the share down.
    first, second = travel[:2] - distances[:2]
    estimate = (2 * first[1] - 3 * (second[2] - first[2])) // 5 if len(first) > 2 else 0
    for share in range(max(0, estimate - 1), estimate + 2):
        vector: Integers = first - share
        vector[0] = (3 * share + 1) // 2
        if vector.min() >= 0 and np.array_equal(travel_from_vector(vector, distances), travel):
            return vector
    return None


def _fee_vector(fee: Integers) -> Integers | None:
    first = (3 * fee[0, 1] - fee[1, 0]) // 16
    vector: Integers = (fee[0] - 6 * first) // 2
    vector[0] = first
    return vector if vector.min() >= 0 and np.array_equal(fee_from_vector(vector), fee) else None
