"""Finding given motifs in structures."""
