name: search-shape
help: Find structures by the shapes of their rigid parts, whatever their torsions.
example: database=sample:egfr query=sample:cdk2 k=3

params:
  database: {type: path, help: "Structures to search: a file, folder, glob, archive or sample:NAME."}
  query: {help: "A file of structures to look for, or a SMILES."}
  mode:
    choices: [closest, within, farthest, beyond, contains]
    help: closest and farthest take k; within and beyond take radius; contains takes either.
  k: {type: int, default: 10, help: How many structures to find for each query.}
  radius: {type: float, default: null, help: "within and contains find distances up to this, and beyond greater ones."}
  ties: {type: bool, default: false, help: Also report whatever is at the same distance as the last of the k.}
  tolerance: {type: float, default: 0.2, help: "The most by which a distance may differ, in Å."}
  rmsd: {type: float, default: null, help: "The largest RMSD of a rigid part, in Å. By default half of tolerance."}
  max_superposed: {type: int, default: 100, help: "The most hits of a query in hits.sdf, or 0 for all."}
  coordinates:
    choices: [3d, build]
    help: SMILES always get conformers; build makes them for flat drawings too.
  seed: {type: int, default: 0, help: For built conformers.}
  format: {type: str, default: null, help: The reader for every file of the database. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many of the database's records go into one task.}

stages:
  graphs:
    use: read.structures
    with: {path: $database, format: $format, coordinates: $coordinates, seed: $seed, shard_size: $shard_size}
  ids: {use: read.ids, in: {graphs: graphs}}
  fragments: {use: decompose.rigid, in: {graphs: graphs}}
  table:
    use: hash.edge-triplets
    in: {fragments: fragments, common_edges: fragments.common_edges}
    with: {tolerance: $tolerance}
  # Each task takes a few queries through the whole database, so that early hits prune the rest.
  query_graphs:
    use: read.query-graphs
    with: {query: $query, coordinates: $coordinates, seed: $seed, shard_size: 50}
  query_ids: {use: read.ids, in: {graphs: query_graphs}}
  queries: {use: decompose.rigid, in: {graphs: query_graphs}}
  neighbors:
    use: match.shapes
    in:
      queries: queries
      query_edges: queries.common_edges
      fragments: fragments
      common_edges: fragments.common_edges
      table: table
    with: {mode: $mode, k: $k, radius: $radius, ties: $ties, tolerance: $tolerance, rmsd: $rmsd}
  alignments:
    use: report.shapes
    in:
      neighbors: neighbors
      query_graphs: query_graphs
      query_ids: query_ids
      queries: queries
      query_edges: queries.common_edges
      graphs: graphs
      ids: ids
      fragments: fragments
      common_edges: fragments.common_edges
    with: {max_superposed: $max_superposed}
  page:
    use: page.hits
    in: {hits: alignments.neighbors, queries: query_graphs, graphs: graphs}

outputs:
  neighbors.csv: alignments.neighbors
  hits.sdf: alignments.sdf
  report.html: page

preview:
  neighbors.csv: [query, rank, id, distance]
