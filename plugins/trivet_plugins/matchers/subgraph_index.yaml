name: index-subgraphs
help: The stages of search-subgraph that do not depend on the query.

params:
  database: {type: path}
  format: {type: str, default: null}
  shard_size: {type: int, default: 10000}

stages:
  structures:
    use: read.searchable
    with: {path: $database, format: $format, shard_size: $shard_size}
  ids: {use: read.ids, in: {graphs: structures.graphs}}
  index: {use: hash.paths, in: {graphs: structures.graphs, chemistry: structures.chemistry}}
