"""Plain, exhaustive versions of the algorithms. They import nothing from Trivet."""
