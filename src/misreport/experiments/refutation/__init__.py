"""What follows a confirmed lie, in an audit or a proof."""
