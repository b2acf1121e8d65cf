"""Scoring deviations in floats. A score nominates a deviation for the judge and proves nothing.

Two numbers are kept apart. *Significance* is how far a violation stands above rounding, and is 0
where there is none. *Margin* tells an optimiser how near a miss is: the worst liar's gain relative
to the largest change that anyone feels. Raw gain would be a trap, since it is greatest for no lie.
"""

import numpy as np

from misreport.model.compiled import Floats, Ints, compiled

NO_CHANGE = -2.0
INVALID = -3.0

# The entries of `rules`, which is an array so that the loops compile once.
STRONG, LARGEST, RELATIVE, PLACE, ALLOWANCE = range(5)
"""Whether ties count; the largest coalition; rounding by cost and by location; the least gain."""


@compiled
def _significance(
    truth: Floats, reports: Floats, before: Floats, after: Floats, rules: Floats
) -> float:
    """For strong-gsp the best gain over its noise, else the worst liar's."""
    worst, best = np.inf, 0.0
    for i in range(len(truth)):
        noise = rules[RELATIVE] * (before[i] + after[i]) + rules[PLACE] * abs(truth[i]) + 1e-300
        ratio = (before[i] - after[i] - rules[ALLOWANCE]) / noise
        best = max(best, ratio)
        if reports[i] != truth[i]:
            worst = min(worst, ratio)
    # A tie may be a small loss in disguise, so clear gains for all liars go first.
    return best * (1.0 if worst > 1 else 1e-3) + 1 if rules[STRONG] else worst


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
    relative, place, allowance, strong = (
        rules[RELATIVE],
        rules[PLACE],
        rules[ALLOWANCE],
        rules[STRONG] > 0,
    )
    for t in range(len(truth)):
        span = truth[t].max() - truth[t].min()
        for row in range(t * run, (t + 1) * run):
            liars, lie, change, felt, total = 0.0, 0.0, 0.0, -np.inf, 0.0
            worst, worst_clear, best_clear = np.inf, np.inf, -np.inf
            for i in range(n):
                gain = before[t, i] - after[row, i]
                noise = relative * (before[t, i] + after[row, i]) + place * abs(truth[t, i])
                moved = abs(reports[row, i] - truth[t, i])
                honest = 0.0 if moved > 0 else np.inf
                liars += counts[t, i] if moved > 0 else 0.0
                lie, change, felt = (
                    max(lie, moved),
                    max(change, abs(gain)),
                    max(felt, abs(gain) - noise),
                )
                worst, best_clear = min(worst, gain + honest), max(best_clear, gain - noise)
                worst_clear = min(
                    worst_clear, (gain + noise if strong else gain - noise - allowance) + honest
                )
                total += gain
            if liars == 0 or liars > rules[LARGEST] or not np.isfinite(total):
                continue
            deviations += 1
            changed += felt > 0
            # Tiny lies are discounted a little, or an optimiser would settle on them.
            margin = worst / change - 0.05 * (1 - np.sqrt(lie / max(lie, span)))
            margins[row] = margin - 0.5 * (strong and best_clear <= 0) if felt > 0 else NO_CHANGE
            if (worst_clear >= 0 and best_clear > allowance) if strong else worst_clear > 0:
                significances[row] = _significance(
                    truth[t], reports[row], before[t], after[row], rules
                )
    return margins, significances, deviations, changed


@compiled
def score_pairs(
    points: Floats, slots: Ints, movers: int, costs: Floats, rules: Floats
) -> tuple[Floats, Ints, int, int]:
    """Every ordered pair of the M profiles in each group is a deviation.

    In profile m, agent i stands at `points[group, slots[m, i]]`; only the first `movers` agents
    differ between profiles. `costs[group·M + m, slot]` is what a point pays under profile m.
    Returns, for each profile as the truth, the best significance and the profile reported.
    """
    profiles, agents = slots.shape
    significances, partners = np.zeros(len(costs)), np.zeros(len(costs), np.int64)
    deviations, changed = 0, 0
    places, floors, own = np.empty((profiles, agents)), np.empty(agents), np.empty(agents)
    after = np.empty(agents)
    largest, strong = rules[LARGEST], rules[STRONG] > 0
    for group in range(len(points)):
        first = group * profiles
        marks = np.zeros(profiles)
        for m in range(profiles):
            for i in range(agents):
                places[m, i] = points[group, slots[m, i]]
            for slot in range(costs.shape[1]):
                marks[m] += costs[first + m, slot] * (slot + 1)
        for a in range(profiles):
            if not np.isfinite(marks[a]):
                continue
            for i in range(agents):
                own[i] = costs[first + a, slots[a, i]]
                noise = 2 * rules[RELATIVE] * own[i] + rules[PLACE] * abs(places[a, i])
                # A liar's cost must be under this.
                floors[i] = own[i] + noise + 1e-300 if strong else own[i] - noise - rules[ALLOWANCE]
            for b in range(profiles):
                liars, losers = 0, 0
                for i in range(movers):
                    lies = places[a, i] != places[b, i]
                    liars += lies
                    losers += lies & (not costs[first + b, slots[a, i]] < floors[i])
                valid = (liars > 0) & (liars <= largest)
                deviations += valid
                changed += valid & (marks[a] != marks[b])
                if valid & (losers == 0) & (marks[a] != marks[b]):
                    gained = False
                    for i in range(agents):
                        after[i] = costs[first + b, slots[a, i]]
                        gained |= after[i] < 2 * own[i] - floors[i] - rules[ALLOWANCE]
                    if gained or not strong:
                        significance = _significance(places[a], places[b], own, after, rules)
                        if significance > significances[first + a]:
                            significances[first + a], partners[first + a] = significance, first + b
    return significances, partners, deviations, changed
