"""Frequent connected subgraphs, with or without their geometry.

The search walks gSpan's tree of topologies (`codes`, `embeddings`, `growth`). With geometry, each
topology's embeddings are then sorted into frequent shapes (`rule`, `grid`, `shapes`, `adjustment`).
"""
