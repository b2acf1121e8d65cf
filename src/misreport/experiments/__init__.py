"""Audits, ratio searches, proofs and campaigns: cut into tasks, and run on workers."""
