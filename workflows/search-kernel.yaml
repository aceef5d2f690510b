name: search-kernel
help: Find the structures most like a query, by a graph kernel.
example: database=sample:egfr query=Nc1ncnc2ccccc12

params:
  database: {type: path, help: "Structures to search: a file, folder, glob, archive or sample:NAME."}
  query: {help: "A file of structures, or a SMILES."}
  k: {type: int, default: 10, help: How many neighbours.}
  features:
    choices: [refined, haar, mexican-hat]
    help: Refined neighbourhood labels, or the cells of G-Hash's wavelet vectors.
  hops: {type: int, default: null, help: "How far a neighbourhood reaches: by default 3 for refined, 2 for wavelets."}
  neighbor_cells: {type: bool, default: false, help: "For wavelets: neighbouring cells count as alike too."}
  format: {type: str, default: null, help: The reader for the database. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many records go into one task.}

stages:
  queries:
    use: read.query-graphs
    with: {query: $query}
  query_ids:
    use: read.ids
    in: {graphs: queries}
  probes:
    use: embed.kernel
    in: {graphs: queries}
    with: &features {features: $features, hops: $hops, neighbor_cells: $neighbor_cells}
  graphs:
    use: read.structures
    with: {path: $database, format: $format, coordinates: none, shard_size: $shard_size}
  ids:
    use: read.ids
    in: {graphs: graphs}
  features:
    use: embed.kernel
    in: {graphs: graphs}
    with: *features
  index:
    use: hash.kernel
    in: {features: features}
  neighbors:
    use: match.kernel
    in: {queries: probes, query_ids: query_ids, index: index, ids: ids}
    with: {k: $k}
  page:
    use: page.hits
    in: {hits: neighbors, queries: queries, graphs: graphs}

outputs:
  neighbors.csv: neighbors
  report.html: page

preview:
  neighbors.csv: [query, rank, id, distance]
