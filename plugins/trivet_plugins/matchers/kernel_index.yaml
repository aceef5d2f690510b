name: index-kernel
help: The stages of search-kernel that do not depend on the query.

params:
  database: {type: path}
  features: {choices: [refined, haar, mexican-hat]}
  hops: {type: int, default: null}
  neighbor_cells: {type: bool, default: false}
  format: {type: str, default: null}
  shard_size: {type: int, default: 1000}

stages:
  graphs:
    use: read.structures
    with: {path: $database, format: $format, coordinates: none, shard_size: $shard_size}
  ids: {use: read.ids, in: {graphs: graphs}}
  features:
    use: embed.kernel
    in: {graphs: graphs}
    with: {features: $features, hops: $hops, neighbor_cells: $neighbor_cells}
  index: {use: hash.kernel, in: {features: features}}
