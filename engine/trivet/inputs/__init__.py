"""From what a user types as `input` to the bytes and text of each file."""
