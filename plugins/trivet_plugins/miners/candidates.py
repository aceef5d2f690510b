"""The fragments that could be motifs, with congruent ones merged before anything is counted."""

from typing import NamedTuple

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Fragments
from trivet_plugins.geometry.pairing import Tolerances
from trivet_plugins.miners.congruence import find_leaders, formulas

MAX_NODES = 2000
"""In a candidate. The verifier's memory grows with the square of this."""

_SHARDS_A_PART = 10
_MOST_PARTS = 64


class Candidates(Artifact):
    """Fragments in input order, with structures counted through the whole input.

    Attributes:
        numbers: Each one's place among all the input's fragments.
        leaders: The number of the congruent fragment that stands for it, which may be its own.
    """

    fragments: Fragments
    numbers: NDArray[np.int64]
    leaders: NDArray[np.int64]

    @property
    def leads(self) -> NDArray[np.bool_]:
        return np.asarray(self.numbers == self.leaders)


class Shapes(NamedTuple):
    shapes: Fragments
    members: Candidates


class CandidateParams(Tolerances):
    min_size: int = pydantic.Field(6, ge=3)
    """The fewest nodes in a motif."""


class PartParams(CandidateParams):
    part: int
    parts: int


@trivet.stage("mine.merge", version=1)
def merge_part(fragments: trivet.Shards[Fragments], params: PartParams) -> Candidates:
    """Merge the candidates of a share of the formulas."""
    chosen, numbers, first = [], [], 0
    for shard in fragments:
        ours = (shard.sizes >= params.min_size) & (formulas(shard) % params.parts == params.part)
        if (ours & (shard.sizes > MAX_NODES)).any():
            trivet.incomplete(
                f"fragments of more than {MAX_NODES:,} nodes were searched for motifs, "
                "but not counted as motifs themselves"
            )
        rows = np.flatnonzero(ours & (shard.sizes <= MAX_NODES))
        chosen.append(shard.take(rows))
        numbers.append(rows + first)
        first += len(shard)
    candidates, numbered = Fragments.concatenate(chosen), np.concatenate(numbers)
    leaders = numbered[find_leaders(candidates, params)]
    return Candidates(fragments=candidates, numbers=numbered, leaders=leaders)


@trivet.stage("mine.join", version=1)
def join_parts(parts: trivet.Shards[Candidates]) -> Shapes:
    loaded = list(parts)
    numbers = np.concatenate([part.numbers for part in loaded])
    order = np.argsort(numbers)
    members = Candidates(
        fragments=Fragments.concatenate([part.fragments for part in loaded], same_input=True).take(
            order
        ),
        numbers=numbers[order],
        leaders=np.concatenate([part.leaders for part in loaded])[order],
    )
    return Shapes(members.fragments.take(np.flatnonzero(members.leads)), members)


@trivet.stage("mine.candidates", version=1, steps=[merge_part, join_parts])
def mine_candidates(
    fragments: trivet.Shards[Fragments], params: CandidateParams
) -> trivet.Rounds[Shapes]:
    """Collect the fragments that are large enough to be motifs, and merge congruent ones.

    `shapes` holds one fragment for each group, and `members` all of them.
    """
    if not fragments:
        raise trivet.InputError("there are no structures to mine; give an input")
    count = min(-(-len(fragments) // _SHARDS_A_PART), _MOST_PARTS)
    shares = [PartParams(**vars(params), part=part, parts=count) for part in range(count)]
    parts = yield merge_part.on(shares, fragments=fragments)
    return (yield join_parts.on(parts=parts))
