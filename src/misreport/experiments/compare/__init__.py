"""The efficiency of mechanisms when agents lie."""
