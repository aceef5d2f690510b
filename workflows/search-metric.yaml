name: search-metric
help: Find the objects nearest to each query, or within a radius of it, under any metric.
example: database=sample:cubes query=sample:cubes k=3

params:
  database: {type: path, help: "Vectors, strings, a matrix of distances, or structures."}
  query: {type: path, help: "Objects of the same kind, or one typed word, vector or SMILES."}
  metric: {type: str, default: euclidean, help: "The distance, which also decides what the input is read as. See `trivet list`."}
  k: {type: int, default: null, help: "How many neighbours: 10, or with a radius all that lie within it."}
  radius: {type: float, default: null, help: The farthest that a neighbour may be.}
  index:
    choices: [antipole, vafile]
    help: The Antipole tree takes any metric; the VA-file takes vectors, or an embedding.
  budget: {type: int, default: null, help: The most distances computed for a query. By default the search is exact.}
  embed:
    choices: [none, fastmap, metricmap]
    help: With the VA-file, search an embedding in place of the objects.
  dimensions: {type: int, default: 10, help: How many axes the embedding has.}
  seed: {type: int, default: 0, help: For whatever is random.}
  format: {type: str, default: null, help: "For structures, the reader; otherwise vectors or strings. By default extensions decide."}
  shard_size: {type: int, default: null, help: How many objects go into one task. By default the metric's cost decides.}

stages:
  database:
    use: read.objects
    with: {path: $database, metric: $metric, format: $format, seed: $seed, shard_size: $shard_size}
  queries:
    use: read.objects
    with: {path: $query, queries: true, metric: $metric, format: $format, seed: $seed, shard_size: $shard_size}
  neighbors:
    use: match.objects
    in: {database: database, queries: queries}
    with:
      metric: $metric
      k: $k
      radius: $radius
      index: $index
      budget: $budget
      embed: $embed
      dimensions: $dimensions
      seed: $seed
  page:
    use: page.object-hits
    in: {hits: neighbors.neighbors, queries: queries, database: database}

outputs:
  neighbors.csv: neighbors.neighbors
  metrics.json: neighbors.metrics
  report.html: page

preview:
  neighbors.csv: [query, rank, id, distance]
