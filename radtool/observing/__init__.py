"""`radtool observe`: what a telescope would see of a star's run."""
