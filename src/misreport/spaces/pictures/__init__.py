"""The picture of a witness on a map: in the plane, on a projection or on a graph."""
