"""Running tasks: in this process, on supervised workers, or on a cluster."""
