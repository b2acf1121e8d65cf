"""The options that users give: their table, the signatures made from it, and their checks."""
