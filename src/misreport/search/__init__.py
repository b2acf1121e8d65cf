"""What attackers share: scoring, the budget, the choice of candidates, evolution."""
