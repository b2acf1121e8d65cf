"""The geometric median and the smallest enclosing ball, in any norm."""
