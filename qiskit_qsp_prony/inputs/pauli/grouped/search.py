"""The search for the cheapest groups and frames.

It counts steps, not time, so it is reproducible.
"""

import random
from typing import NamedTuple

import numpy as np

from ...._progress import Progress, tracked
from ..select import Select, SelectStep
from ..terms import Term
from .frames import FrameSchedule, GroupTableau, Heuristic
from .groups import ALPHA_POWER, CostModel, Grouping

# No one guess at a group's cost suits chains, lattices and molecules alike.
_GUESSES = [(0.3, 1.0, 0.0, 2), (0.0, 1.0, 0.0, 8), (0.3, 0.7, 0.5, 6), (1.0, 0.0, 1.5, 3)]
# A schedule is quadratic in its terms. Longer sums are scheduled in pieces, each from the plain
# frame.
_PIECE = 1_200
# Past this many terms there are no frames, and only terms that differ on one qubit are grouped.
_MAX_SCHEDULED_TERMS = 7_200
# The terms of all the schedules that one search may take.
_WORK = 12_000


class _Candidate(NamedTuple):
    score: float
    grouping: Grouping
    members: list[tuple[int, ...]]
    schedule: FrameSchedule


def search(
    terms: list[Term],
    weights: np.ndarray,
    ancilla: float,
    effort: float = 1.0,
    progress: Progress | None = None,
) -> Select:
    """Find a SELECT for terms other than the identity, at ``ancilla`` CX for each control."""
    if len(terms) <= _PIECE:
        return _best(terms, weights, ancilla, effort, progress).select()
    if len(terms) > _MAX_SCHEDULED_TERMS:
        return _without_frames(terms, weights)
    pieces = np.array_split(np.arange(len(terms)), -(-len(terms) // _PIECE))
    return _joined(
        [
            _best([terms[i] for i in part], weights[part], ancilla, 0).select()
            for part in tracked(pieces, progress)
        ]
    )


def _best(
    terms: list[Term],
    weights: np.ndarray,
    ancilla: float,
    effort: float,
    progress: Progress | None = None,
) -> FrameSchedule:
    rng = random.Random(0)
    num_schedules = int(effort * min(_WORK / len(terms), 2 * len(terms) ** 2))

    def evaluate(
        grouping: Grouping, heuristic: Heuristic, route: tuple[int, ...] = ()
    ) -> _Candidate:
        schedule = FrameSchedule(GroupTableau(terms, weights, grouping.groups), heuristic, route)
        alpha = sum(group.weight for group in schedule.tableau.groups) / weights.sum()
        score = (schedule.cost + ancilla * len(schedule.route)) * alpha**ALPHA_POWER
        return _Candidate(round(score, 9), grouping, list(grouping.group_of), schedule)

    starts = []
    for number in range(max(1, min(num_schedules // 4, 4 if len(terms) > 100 else 12))):
        grouping = Grouping(terms, weights, CostModel(ancilla, *_GUESSES[number % len(_GUESSES)]))
        grouping.anneal(rng, len(terms) * min(300 if effort >= 1 else 100, 10 * len(terms)))
        starts.append(evaluate(grouping, Heuristic(3)))
    best = min(starts, key=lambda found: found.score)
    # From there, shake the groups or the end of the route, and keep what is no worse.
    for seed in tracked(range(num_schedules - len(starts)), progress):
        best.grouping.group_of = list(best.members)
        route = tuple(best.schedule.route[: rng.randrange(len(best.schedule.route))])
        if seed % 2 and len(terms) <= 100:
            best.grouping.anneal(rng, 6, heat=4.0)
            route = ()
        found = evaluate(
            best.grouping, Heuristic(rng.randint(1, 4), rng.choice((0, 1, 2, 4)), seed), route
        )
        best = min(found, best, key=lambda found: found.score)
    return best.schedule


def _without_frames(terms: list[Term], weights: np.ndarray) -> Select:
    """Pair neighbouring terms that differ on one qubit, which needs no Clifford frame."""
    pieces, index = [], 0
    while index < len(terms):
        pair, sizes = terms[index : index + 2], weights[index : index + 2]
        letters = [set(term.letters) for term in pair]
        odd = [qubit for qubit, _ in letters[0] ^ letters[-1]]
        if len(odd) == 2 and odd[0] == odd[1] and pair[0].phase ** 2 == pair[1].phase ** 2:
            pieces.append(FrameSchedule(GroupTableau(pair, sizes, [[0, 1]]), Heuristic()).select())
        else:
            pieces.append(Select([SelectStep(pair[0])], sizes[:1]))
            index -= 1
        index += 2
    return _joined(pieces)


def _joined(pieces: list[Select]) -> Select:
    """Concatenate several SELECTs. All but the last undo their Clifford frame."""
    steps = []
    for piece in pieces[:-1]:
        *body, last = piece.steps
        steps += [*body, last._replace(after=last.after + piece.frame[::-1])]
    weights = np.concatenate([piece.weights for piece in pieces])
    return Select(steps + pieces[-1].steps, weights, pieces[-1].frame)
