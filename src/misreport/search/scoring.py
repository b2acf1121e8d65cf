"""Scoring deviations in floats. A score nominates a deviation for the judge and proves nothing.

Two numbers are kept apart. *Significance* is how far a violation stands above rounding, and is 0
where there is none. *Margin* tells an optimiser how near a miss is: the worst liar's gain relative
to the largest change that anyone feels. Raw gain would be a trap, since it is greatest for no lie.

The loops see each location as one number, which `codes.as_numbers` gives. Costs may have any sign.
"""

import numpy as np

from misreport.numeric.compiled import Flags, Floats, Ints, compiled

NO_CHANGE = -2.0
"""The margin of a lie that changes nobody's cost."""
INVALID = -3.0
"""The margin of no lie, of too many liars, and of a call that failed."""
_PLACE_ERROR = 2.0**-50
"""A few roundings of a location, as a share of its size."""
_LEAST_NOISE = 1e-300
"""It keeps a gain over its noise finite where both costs are 0."""


def scoring_rules(ties: bool, largest: int, tolerance: float, slope: float, floor: float) -> Floats:
    """What the loops go by, as an array so that they compile once.

    A liar may tie if `ties`, and `largest` agents may lie. A cost is out by `tolerance` of itself,
    and by `slope` times the rounding of a location. A gain must exceed `floor`.
    """
    return np.array([ties, largest, tolerance, _PLACE_ERROR * slope, floor])


@compiled
def _significance(
    truth: Floats, reports: Floats, before: Floats, after: Floats, rules: Floats
) -> float:
    """Where liars may tie, the best gain over its noise; else the worst liar's."""
    ties, _, relative, place, floor = rules
    worst, best = np.inf, 0.0
    for i in range(len(truth)):
        noise = relative * (abs(before[i]) + abs(after[i])) + place * abs(truth[i]) + _LEAST_NOISE
        ratio = (before[i] - after[i] - floor) / noise
        best = max(best, ratio)
        if reports[i] != truth[i]:
            worst = min(worst, ratio)
    # A tie may be a small loss in disguise, so clear gains for all liars go first.
    return best * (1.0 if worst > 1 else 1e-3) + 1 if ties else worst


@compiled
def score_rows(
    truth: Floats, reports: Floats, before: Floats, after: Floats, counts: Floats, rules: Floats
) -> tuple[Floats, Floats, int, int]:
    """Each row of `truth` goes with an equal run of rows of `reports`.

    Returns margins, significances, the number of deviations and how many changed anyone's cost.
    """
    rows, n = reports.shape
    run = rows // len(truth)
    margins, significances = np.full(rows, INVALID), np.zeros(rows)
    deviations, changed = 0, 0
    ties, largest, relative, place, floor = rules
    for t in range(len(truth)):
        span = truth[t].max() - truth[t].min()
        for row in range(t * run, (t + 1) * run):
            liars, lie, change, felt, total = 0.0, 0.0, 0.0, -np.inf, 0.0
            worst, worst_clear, best_clear = np.inf, np.inf, -np.inf
            for i in range(n):
                gain = before[t, i] - after[row, i]
                paid = abs(before[t, i]) + abs(after[row, i])
                noise = relative * paid + place * abs(truth[t, i])
                moved = abs(reports[row, i] - truth[t, i])
                honest = 0.0 if moved > 0 else np.inf
                liars += counts[t, i] if moved > 0 else 0.0
                lie, change = max(lie, moved), max(change, abs(gain))
                felt, best_clear = max(felt, abs(gain) - noise), max(best_clear, gain - noise)
                clear = gain + noise if ties else gain - noise - floor
                worst, worst_clear = min(worst, gain + honest), min(worst_clear, clear + honest)
                total += gain
            if liars == 0 or liars > largest or not np.isfinite(total):
                continue
            deviations += 1
            changed += felt > 0
            # Tiny lies are discounted a little, or an optimiser would settle on them.
            margin = worst / change - 0.05 * (1 - np.sqrt(lie / max(lie, span)))
            margins[row] = margin - 0.5 * (ties > 0 and best_clear <= 0) if felt > 0 else NO_CHANGE
            if (worst_clear >= 0 and best_clear > floor) if ties else worst_clear > 0:
                significances[row] = _significance(
                    truth[t], reports[row], before[t], after[row], rules
                )
    return margins, significances, deviations, changed


@compiled
def score_pairs(
    points: Floats, slots: Ints, movers: int, costs: Floats, allowed: Flags, rules: Floats
) -> tuple[Floats, Ints, int, int]:
    """Every ordered pair of the M profiles in each group is a deviation.

    In profile m, agent i stands at `points[group, slots[m, i]]`; only the first `movers` agents
    differ between profiles. `costs[group·M + m, slot]` is what a point pays under profile m.
    `allowed` is as `lattices.possible_lies` gives it.
    Returns, for each profile as the truth, the best significance and the profile reported.
    """
    profiles, agents = slots.shape
    significances, partners = np.zeros(len(costs)), np.zeros(len(costs), np.int64)
    deviations, changed, is_restricted = 0, 0, allowed.size > 0
    places = np.empty((profiles, agents))
    limits, own, after = np.empty(agents), np.empty(agents), np.empty(agents)
    ties, largest, relative, place, floor = rules
    for group in range(len(points)):
        first = group * profiles
        # A weighted sum of its costs tells cheaply whether a profile's outcome is another's.
        # No whole numbers relate the weights, since on a graph the costs are whole.
        marks, weights = np.zeros(profiles), 1 / (np.arange(costs.shape[1]) + np.pi)
        for m in range(profiles):
            for i in range(agents):
                places[m, i] = points[group, slots[m, i]]
            for slot in range(costs.shape[1]):
                marks[m] += costs[first + m, slot] * weights[slot]
        for a in range(profiles):
            if not np.isfinite(marks[a]):
                continue
            for i in range(agents):
                own[i] = costs[first + a, slots[a, i]]
                noise = 2 * relative * abs(own[i]) + place * abs(places[a, i])
                # A liar's cost must be under this.
                limits[i] = own[i] + noise + _LEAST_NOISE if ties else own[i] - noise - floor
            for b in range(profiles):
                liars, losers = 0, 0
                for i in range(movers):
                    lies = places[a, i] != places[b, i]
                    liars += lies
                    losers += lies & (not costs[first + b, slots[a, i]] < limits[i])
                valid = (liars > 0) & (liars <= largest)
                if is_restricted and valid:
                    valid = np.isfinite(marks[b])
                    for i in range(movers):
                        valid &= allowed[group, slots[a, i], slots[b, i] % allowed.shape[2]]
                deviations += valid
                changed += valid & (marks[a] != marks[b])
                if valid & (losers == 0) & (marks[a] != marks[b]):
                    gained = False
                    for i in range(agents):
                        after[i] = costs[first + b, slots[a, i]]
                        gained |= after[i] < 2 * own[i] - limits[i] - floor
                    if gained or not ties:
                        significance = _significance(places[a], places[b], own, after, rules)
                        if significance > significances[first + a]:
                            significances[first + a], partners[first + a] = significance, first + b
    return significances, partners, deviations, changed
