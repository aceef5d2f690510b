"""What the built-in plugins offer, a module for each field.

A module may define `STAGES`, which maps each name to "module:attribute" below `trivet_plugins`, and
`READERS`, `METRICS`, `REPORTERS` and `SAMPLES`, which list such places. It imports nothing, so that
a run loads only what it uses.
"""
