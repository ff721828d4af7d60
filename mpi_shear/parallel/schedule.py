"""Sharing out batches so that all ranks finish together, by McNaughton's wrap-around rule.

The batches are laid end to end and cut into equal shares. A batch that straddles a cut is begun
at once by the later rank, and finished by the earlier rank as its last piece of work. No share is
shorter than the longest batch, so the second rank should never have to wait for the first.
"""

from collections.abc import Sequence
from typing import NamedTuple

# A handover costs a checkpoint, so a sliver of a share is not worth one.
_SLIVER = 0.01


class Piece(NamedTuple):
    """The part of a batch's remaining work between two fractions."""

    batch: int
    begin: float
    end: float


def schedule(costs: Sequence[float], ranks: int) -> list[list[Piece]]:
    """Each rank's pieces, in the order in which it takes them."""
    shares: list[list[Piece]] = [[] for _ in range(ranks)]
    todo = [batch for batch, cost in enumerate(costs) if cost > 0]
    if len(todo) <= ranks:
        for share, batch in zip(shares, todo, strict=False):
            share.append(Piece(batch, 0.0, 1.0))
        return shares
    length = max(sum(costs) / ranks, max(costs))
    rank, room = 0, length
    for batch in todo:
        cost = costs[batch]
        if cost <= room + _SLIVER * length or rank == ranks - 1:
            shares[rank].append(Piece(batch, 0.0, 1.0))
            room -= cost
            continue
        cut = 1 - room / cost if room > _SLIVER * length else 1.0
        if cut < 1:
            shares[rank].append(Piece(batch, cut, 1.0))
        rank, room = rank + 1, length - (cost - room)
        shares[rank].append(Piece(batch, 0.0, cut))
    return shares
