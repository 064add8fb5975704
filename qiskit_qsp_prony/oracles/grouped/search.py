"""The search for the cheapest groups and walk. Its work is counted, so it always ends alike."""

import random
from typing import NamedTuple

import numpy as np

from ...matrices.paulis import Term
from ..select import Selection, Step
from .frames import Plan, Style, Walk
from .groups import ALPHA_POWER, Grouping, Prices

# No one guess at a group's cost suits chains, lattices and molecules alike.
_GUESSES = [(0.3, 1.0, 0.0, 2), (0.0, 1.0, 0.0, 8), (0.3, 0.7, 0.5, 6), (1.0, 0.0, 1.5, 3)]
# A walk is quadratic in its terms. Longer sums are walked in pieces, each from the plain frame.
_PIECE = 1_200
# Past this many terms there are no frames, and only terms that differ on one qubit are grouped.
_MAX_WALKED = 7_200
# The terms of all the walks that one search may take.
_WORK = 12_000


class _Found(NamedTuple):
    score: float
    grouping: Grouping
    members: list[tuple[int, ...]]
    walk: Walk


def search(
    terms: list[Term], weights: np.ndarray, ancilla: float, effort: float = 1.0
) -> Selection:
    """The steps for terms that all have letters, if a step's control costs ``ancilla`` CX."""
    if len(terms) <= _PIECE:
        return _best(terms, weights, ancilla, effort).selection()
    if len(terms) > _MAX_WALKED:
        return _without_frames(terms, weights)
    pieces = np.array_split(np.arange(len(terms)), -(-len(terms) // _PIECE))
    return _joined(
        [_best([terms[i] for i in part], weights[part], ancilla, 0).selection() for part in pieces]
    )


def _best(terms: list[Term], weights: np.ndarray, ancilla: float, effort: float) -> Walk:
    rng = random.Random(0)
    walks = int(effort * min(_WORK / len(terms), 2 * len(terms) ** 2))

    def judged(grouping: Grouping, style: Style, route: tuple[int, ...] = ()) -> _Found:
        walk = Walk(Plan(terms, weights, grouping.groups), style, route)
        alpha = sum(group.weight for group in walk.plan.groups) / weights.sum()
        score = (walk.cost + ancilla * len(walk.route)) * alpha**ALPHA_POWER
        return _Found(round(score, 9), grouping, list(grouping.group_of), walk)

    starts = []
    for number in range(max(1, min(walks // 4, 4 if len(terms) > 100 else 12))):
        grouping = Grouping(terms, weights, Prices(ancilla, *_GUESSES[number % len(_GUESSES)]))
        grouping.anneal(rng, len(terms) * min(300 if effort >= 1 else 100, 10 * len(terms)))
        starts.append(judged(grouping, Style(3)))
    best = min(starts, key=lambda found: found.score)
    # From there, shake the groups or the end of the route, and keep what is no worse.
    for seed in range(walks - len(starts)):
        best.grouping.group_of = list(best.members)
        route = tuple(best.walk.route[: rng.randrange(len(best.walk.route))])
        if seed % 2 and len(terms) <= 100:
            best.grouping.anneal(rng, 6, heat=4.0)
            route = ()
        found = judged(
            best.grouping, Style(rng.randint(1, 4), rng.choice((0, 1, 2, 4)), seed), route
        )
        best = min(found, best, key=lambda found: found.score)
    return best.walk


def _without_frames(terms: list[Term], weights: np.ndarray) -> Selection:
    """Pair neighbours in the sorted list whose letters differ on one qubit, which takes no move."""
    pieces, index = [], 0
    while index < len(terms):
        pair, sizes = terms[index : index + 2], weights[index : index + 2]
        letters = [set(term.letters) for term in pair]
        odd = [qubit for qubit, _ in letters[0] ^ letters[-1]]
        if len(odd) == 2 and odd[0] == odd[1] and pair[0].phase ** 2 == pair[1].phase ** 2:
            pieces.append(Walk(Plan(pair, sizes, [[0, 1]]), Style()).selection())
        else:
            pieces.append(Selection([Step(pair[0])], sizes[:1]))
            index -= 1
        index += 2
    return _joined(pieces)


def _joined(pieces: list[Selection]) -> Selection:
    """One after the other. All but the last take their frame back."""
    steps = []
    for piece in pieces[:-1]:
        *body, last = piece.steps
        steps += [*body, last._replace(after=last.after + piece.frame[::-1])]
    weights = np.concatenate([piece.weights for piece in pieces])
    return Selection(steps + pieces[-1].steps, weights, pieces[-1].frame)
