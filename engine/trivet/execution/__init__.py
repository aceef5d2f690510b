"""Running one task, a plan of them, and a whole workflow."""
