name: index-motifs
help: The stages of search-motif that do not depend on the query.

params:
  database: {type: path}
  points: {choices: [ca+centroid, ca+cb, ca]}
  coordinates: {choices: [3d, build]}
  seed: {type: int, default: 0}
  format: {type: str, default: null}
  shard_size: {type: int, default: 1000}

stages:
  graphs:
    use: read.structures
    with: {path: $database, format: $format, coordinates: $coordinates, seed: $seed, shard_size: $shard_size}
  ids: {use: read.ids, in: {graphs: graphs}}
  index: {use: hash.pairs, in: {graphs: graphs}, with: {points: $points}}
