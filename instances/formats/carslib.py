"""CaRSLib files: full matrices, or coordinates with a vector for each car."""

import re

import numpy as np

from cars_mip.instances.instance import Instance


def parse(text: str, name: str) -> Instance:
    parts = re.split(r"([A-Z_]+_SECTION|EOF)", text)
    if len(parts) == 1:
        numbers = np.array(text.split(), dtype=np.int64)
        travel, fee = numbers[2:].reshape(2, numbers[1], numbers[0], numbers[0])
        return Instance(travel, fee, name=name)
    headers = dict(re.findall(r"(\w+) *: *(\S+)", parts[0]))
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    n, k = int(headers["DIMENSION"]), int(headers["CARS_NUMBER"])
    v, w = (
        np.array(sections[key].split(), dtype=np.int64).reshape(k, -1)[:, 1:]
        for key in ("EDGE_WEIGHT_SECTION", "RETURN_RATE_SECTION")
    )
    if headers["EDGE_WEIGHT_TYPE"] == "EXPLICIT":
        return Instance(v.reshape(k, n, n), w.reshape(k, n, n), name=name)
    points = np.array(sections["NODE_COORD_SECTION"].split(), dtype=float).reshape(n, 3)[:, 1:]
    distance = np.sqrt(((points[:, None] - points) ** 2).sum(axis=2)).astype(np.int64)
    upper = np.triu((2 * v[:, :, None] + 3 * v[:, None, :]) // 3 + distance)
    fee = 6 * w[:, :, None] + 2 * w[:, None, :]
    return Instance(upper + upper.transpose(0, 2, 1), fee, name=name, coordinates=points)
