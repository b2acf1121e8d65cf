"""What the picture of a witness needs in any space: shapes, labels and figures."""
