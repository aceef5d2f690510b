"""What both embedders arrive at: coordinates that are linear in a few squared distances."""

import numpy as np

from trivet.data import Artifact
from trivet_plugins.metrics.spaces import Space
from trivet_plugins.metrics.vectors import Floats, Rows

NEGLIGIBLE = 1e-12
"""An axis whose squared length is below this share of the longest is rounding error."""


class Projection(Artifact):
    """Coordinates are `squares @ weights + offsets`, for squared distances to the references.

    Attributes:
        references: (references,) their places in the input.
        weights: (references, dimensions)
        offsets: (dimensions,)
        signs: (dimensions,) 1 or -1 as an axis adds to squared distances or takes from them, and 0
            for one that is not used.
        sample: The places, ascending, of the objects whose `squares` are known already.
        squares: (sample, references)
    """

    references: Rows
    weights: Floats
    offsets: Floats
    signs: Rows
    sample: Rows
    squares: Floats

    def project(self, space: Space, references: Space, places: Rows | None = None) -> Floats:
        """(objects, dimensions). Objects of the input give their `places`, which saves calls."""
        squares = np.empty((len(space), len(references)))
        unknown = np.ones(len(space), dtype=np.bool_)
        if places is not None:
            rows = np.searchsorted(self.sample, places).clip(max=len(self.sample) - 1)
            unknown = self.sample[rows] != places
            squares[~unknown] = self.squares[rows[~unknown]]
        rows = np.flatnonzero(unknown)
        for column in range(len(references)):
            squares[rows, column] = space.across(rows, references, column) ** 2
        # A matrix product rounds differently for different numbers of rows, and so shard sizes.
        images: Floats = np.einsum("or,rd->od", squares, self.weights) + self.offsets
        return images
