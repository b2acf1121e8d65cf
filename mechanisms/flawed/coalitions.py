"""Flaws that need three or more liars at once.

Each rule is a `ballot`. A coalition needs the chair, who must be repaid by the panel. Wherever the
chair is, its own switch costs it at least some multiple of what one panel member's switch can give
it, and that multiple sets the size of the smallest coalition.
"""

from fractions import Fraction

from sound import Lottery, Reports, ballot


def chair_and_panel(reports: Reports) -> Lottery:
    """Agent 0 picks 2 or 8, the others 3 or 7. It takes two of them to repay the chair's 1.6
    tickets, so three liars can trade votes and two cannot."""
    return ballot(reports, 0, Fraction(8, 5), [[2], [8]], [[3], [7]])


def heavy_chair(reports: Reports) -> Lottery:
    """Agent 2 picks 30 or 56, the others 33 or 53. It takes four of them to repay the chair's
    3.5 tickets, so five liars can trade votes and four cannot."""
    return ballot(reports, 2, Fraction(7, 2), [[30], [56]], [[33], [53]])


def depot_and_branch(reports: Reports) -> Lottery:
    """A depot at 0 and a branch: agent 1 picks ±2, the others ±6. It takes two of them to repay
    the chair's four tickets, so three liars can trade votes and two cannot."""
    return ballot(reports, 1, 4, [[-2, 0], [0, 2]], [[-6, 0], [0, 6]])
