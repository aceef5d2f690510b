"""File formats, and the stages that read them."""
