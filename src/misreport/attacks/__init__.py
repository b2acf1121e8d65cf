"""Attackers propose deviations. An attacker is a function of one `Search`; it never has to stop."""
