"""The profiles and lies on a finite set of reports, with one profile for each symmetric set."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from misreport.bounds.game import Agents, Game, Payer
from misreport.bounds.symmetry import Symmetry, symmetries
from misreport.errors import DoesNotApply
from misreport.model.locations import Location, in_order

MOST_PROFILES, MOST_AGENTS = 60_000, 40
"""With symmetric profiles counted one by one."""
MOST_LIES = 600_000
"""With those of symmetric profiles counted once."""
_MOST_NEAR = 2000


class Step(NamedTuple):
    """A lie from the profile number `truth`, to a mirror image of the one numbered `reported`."""

    truth: int
    agent: int
    report: Location
    reported: int
    payer: Payer
    mirrored: Payer
    """Who pays, on the profile `reported`, what the liar does."""

    @property
    def sides(self) -> tuple[tuple[int, Payer, int], ...]:
        """Its two terms, which sum to the liar's gain: a profile, who pays there, and a sign."""
        return (self.truth, self.payer, 1), (self.reported, self.mirrored, -1)


@dataclass(frozen=True)
class Grid:
    points: Agents
    profiles: list[Agents]
    steps: list[Step]
    group: Sequence[Symmetry]

    @staticmethod
    def require_size(game: Game, points: int) -> int:
        """The number of profiles on so many points. Raises DoesNotApply if they are too many."""
        size = count_profiles(min(game.n, MOST_AGENTS + 1), game.anonymous, points)
        if size > MOST_PROFILES or game.n > MOST_AGENTS:
            raise _too_large(game, points, f"{MOST_PROFILES:,} profiles, or {MOST_AGENTS} agents")
        return size

    @staticmethod
    def on(game: Game, points: Agents) -> "Grid":
        """Raises DoesNotApply at once if it would be too large."""
        points = tuple(in_order(set(points)))
        size = Grid.require_size(game, len(points))
        group, places = symmetries(game, points), range(len(points))
        movers = min(game.n, len(points)) if game.anonymous else game.n
        if size * movers * (len(points) - 1) > MOST_LIES * len(group):
            raise _too_large(game, len(points), f"{MOST_LIES:,} lies, not counting mirror images")
        numbers = {at: i for i, at in enumerate(points)}
        moves = [[numbers[mirror[at]] for at in points] for mirror in group]
        ordered = (lambda row: tuple(sorted(row))) if game.anonymous else tuple
        rows = product(places, repeat=game.n)
        profiles: list[Agents] = []
        firsts: list[tuple[int, ...]] = []
        images: dict[tuple[int, ...], tuple[int, list[list[int]]]] = {}
        for row in combinations_with_replacement(places, game.n) if game.anonymous else rows:
            if row not in images and game.exists(truth := tuple(points[i] for i in row)):
                for move in moves:
                    image = ordered(move[i] for i in row)
                    images.setdefault(image, (len(profiles), []))[1].append(move)
                profiles.append(truth)
                firsts.append(row)
        may_say = cache(lambda a, b: a != b and game.model.can_pose_as(points[a], points[b]))
        steps = []
        for number, (row, truth) in enumerate(zip(firsts, profiles)):
            for i, at in enumerate(row):
                if game.anonymous and at in row[:i]:
                    continue
                payer = game.payer(truth, i)
                for said in (said for said in places if may_say(at, said)):
                    reported, ways = images.get(ordered((*row[:i], said, *row[i + 1 :])), (0, []))
                    for back in sorted({move.index(at) for move in ways}):
                        mirrored = points[back] if len(group) > 1 else payer
                        steps.append(Step(number, i, points[said], reported, payer, mirrored))
        if not profiles:
            raise DoesNotApply(f"The model has no profile of {game.n} agents on these points.")
        return Grid(points, profiles, steps, group)

    @staticmethod
    def near_anchors(game: Game, points: Agents) -> "Grid":
        """The profiles with all agents but one on k + 1 of the points, as in a proof by hand."""
        ranked = in_order(points)
        anchors = {ranked[i * (len(ranked) - 1) // game.k] for i in range(game.k + 1)}
        if game.n * len(points) * len(anchors) ** min(game.n - 1, MOST_AGENTS) > _MOST_NEAR:
            raise _too_large(game, len(points), f"{_MOST_NEAR:,} profiles")
        rows = product(product(in_order(anchors), repeat=game.n - 1), range(game.n), ranked)
        every = dict.fromkeys((*others[:i], at, *others[i:]) for others, i, at in rows)
        return Grid.of(game, filter(game.exists, every))

    @staticmethod
    def of(game: Game, chosen: Iterable[Agents]) -> "Grid":
        """These profiles, with every lie between them and no symmetry."""
        profiles, steps = list(map(game.usual_order, chosen)), []
        points = tuple(in_order({at for truth in profiles for at in truth}))
        numbers = {truth: i for i, truth in enumerate(profiles)}
        for (number, truth), i, said in product(enumerate(profiles), range(game.n), points):
            reported = numbers.get(game.usual_order((*truth[:i], said, *truth[i + 1 :])), number)
            is_repeat = game.anonymous and truth[i] in truth[:i]
            if reported != number and not is_repeat and game.model.can_pose_as(truth[i], said):
                steps.append(Step(number, i, said, reported, *[game.payer(truth, i)] * 2))
        return Grid(points, profiles, steps, [{at: at for at in points}])


def count_profiles(n: int, anonymous: bool, points: int) -> int:
    return math.comb(points + n - 1, n) if anonymous else points**n


def _too_large(game: Game, points: int, limit: str) -> DoesNotApply:
    return DoesNotApply(
        f"{game.n:,} agents on {points:,} points are past the limit of {limit}. "
        "Use fewer agents, or fewer --points."
    )
