from collections import Counter

import numpy as np
import pytest

from harness.noise.normals import Normals


@pytest.fixture
def covariance_of(monkeypatch):
    """The covariance that a sampler really has, with no statistics.

    A sampler is a linear map of normal draws. Feeding it each unit vector in turn gives that map's matrix.
    """
    lengths, hot = Counter(), [None, 0]

    def start(self, seed, total):
        self.stream, self.position = seed.spawn_key, 0

    def fill(self, out, scale=None):
        flat, index = out.reshape(-1), hot[1] - self.position
        flat[:] = 0
        if self.stream == hot[0] and 0 <= index < flat.size:
            flat[index] = 1 if scale is None else scale.ravel()[index // 2 % scale.size]
        self.position += flat.size
        lengths[self.stream] = max(lengths[self.stream], self.position)

    monkeypatch.setattr(Normals, "__init__", start)
    monkeypatch.setattr(Normals, "fill", fill)

    def covariance(draw):
        lengths.clear()
        draw()
        columns = []
        for stream, length in list(lengths.items()):
            for index in range(length):
                hot[:] = stream, index
                columns.append(np.ravel(draw()))
        return np.transpose(columns) @ np.array(columns)

    return covariance
