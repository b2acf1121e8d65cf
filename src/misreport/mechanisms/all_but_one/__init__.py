"""Mechanisms for n = k + 1, which serve every agent but one."""
