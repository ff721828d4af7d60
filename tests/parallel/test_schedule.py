import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpi_shear.parallel.schedule import schedule

COSTS = st.lists(st.just(0.0) | st.floats(1e-3, 1e3) | st.sampled_from([1.0, 2.0]), max_size=40)
RANKS = st.integers(1, 12)


def timetable(costs, ranks):
    """Each batch's pieces as (begin, end, start time, end time), if no rank ever waits."""
    pieces = {}
    for share in schedule(costs, ranks):
        now = 0.0
        for batch, begin, end in share:
            start, now = now, now + (end - begin) * costs[batch]
            pieces.setdefault(batch, []).append((begin, end, start, now))
    return {batch: sorted(found) for batch, found in pieces.items()}


def shortest_possible(costs, ranks):
    return max([sum(costs) / ranks, *costs])


@settings(max_examples=150)
@given(COSTS, RANKS)
def test_all_work_is_done_exactly_once(costs, ranks):
    table = timetable(costs, ranks)
    assert sorted(table) == [batch for batch, cost in enumerate(costs) if cost]
    for pieces in table.values():
        assert [piece[0] for piece in pieces] + [1.0] == [0.0] + [piece[1] for piece in pieces]


@settings(max_examples=150)
@given(COSTS, RANKS)
def test_ranks_end_within_two_percent_of_the_shortest_possible_time(costs, ranks):
    ends = [piece[3] for pieces in timetable(costs, ranks).values() for piece in pieces]
    assert max(ends, default=0) <= 1.0201 * shortest_possible(costs, ranks)


@settings(max_examples=150)
@given(COSTS, RANKS)
def test_a_handover_is_begun_at_once_and_ready_in_time(costs, ranks):
    for pieces in timetable(costs, ranks).values():
        for first, second in itertools.pairwise(pieces):
            assert first[2] == 0  # so no chain of waiting ranks can close into a ring
            assert first[3] <= second[2] + 0.0201 * shortest_possible(costs, ranks)


def test_three_batches_on_two_ranks_share_the_middle_one():
    assert schedule([1.0, 1.0, 1.0], 2) == [
        [(0, 0.0, 1.0), (1, pytest.approx(0.5), 1.0)],
        [(1, 0.0, pytest.approx(0.5)), (2, 0.0, 1.0)],
    ]
