"""Results for people: text, tables and exports."""
