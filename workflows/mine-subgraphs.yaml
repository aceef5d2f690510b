name: mine-subgraphs
help: Find every frequent connected subgraph, with its 2D or 3D shape or without.
example: input=sample:cdk2 min_support=25% closed=true

params:
  input: {type: path, help: "Structures to mine: a file, folder, glob, archive or sample:NAME."}
  min_support: {default: 5%, help: "The fewest structures with the pattern: a count, or a share such as 5%."}
  geometry:
    choices: [rigid, scaled, translated, none]
    help: A pattern may be moved and turned; also resized; only moved; or has no shape.
  tolerance:
    type: float
    default: null
    help: The most by which a distance may differ, in the input's units. By default 0.2 in 3D and 0.05 in 2D.
  coordinates:
    choices: [3d, build, 2d, none]
    help: SMILES get conformers, and with build flat drawings do too; 2d keeps drawings, and depicts the rest.
  closed: {type: bool, default: false, help: Leave out patterns that lie in one with another edge and the same structures.}
  adjust:
    choices: [none, simple, support, closure]
    help: Move shapes to the mean of their occurrences; the choices differ in when they stop.
  iterations: {type: int, default: 5, help: The most adjustments of one shape.}
  max_edges: {type: int, default: null, help: The most edges in a pattern.}
  max_patterns: {type: int, default: 100000, help: "Keep the sizes that, together, have no more patterns than this."}
  max_embeddings: {type: int, default: 5000000, help: Keep the sizes below one where a topology has more embeddings than this.}
  max_occurrences: {type: int, default: 100, help: "The most structures listed for a pattern, or 0 for all."}
  seed: {type: int, default: 0, help: For built conformers.}
  format: {type: str, default: null, help: The reader for every file. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many records go into one task; it scales the tasks of the search too.}

stages:
  graphs:
    switch: $geometry
    cases:
      rigid: &placed
        use: read.structures
        with: {path: $input, format: $format, coordinates: $coordinates, seed: $seed, shard_size: $shard_size}
      scaled: *placed
      translated: *placed
      none:
        use: read.structures
        with: {path: $input, format: $format, coordinates: none, shard_size: $shard_size}
  ids:
    use: read.ids
    in: {graphs: graphs}
  patterns:
    use: mine.subgraphs
    in: {graphs: graphs}
    with:
      min_support: $min_support
      geometry: $geometry
      tolerance: $tolerance
      closed: $closed
      adjust: $adjust
      iterations: $iterations
      max_edges: $max_edges
      max_patterns: $max_patterns
      max_embeddings: $max_embeddings
      max_occurrences: $max_occurrences
      shard_size: $shard_size
  descriptions:
    use: report.subgraphs
    in: {patterns: patterns.patterns, database: patterns.database, graphs: graphs, ids: ids}
  page:
    use: page.patterns
    in: {summary: descriptions.summary, patterns: descriptions.graphs, occurrences: descriptions.occurrences, graphs: graphs}
    with: {geometry: $geometry}

outputs:
  patterns.csv: descriptions.summary
  occurrences.csv: descriptions.occurrences
  patterns.jsonl: descriptions.graphs
  report.html: page

preview:
  patterns.csv: [pattern, nodes, edges, support, smiles]
