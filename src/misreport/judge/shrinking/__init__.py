"""Making a witness or a failure as simple as it can be."""
