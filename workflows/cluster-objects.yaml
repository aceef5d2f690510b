name: cluster-objects
help: Cluster vectors, strings, structures or any other objects that have a distance.
example: input=sample:cubes k=4 embed=maxmap

params:
  input: {type: path, help: "Vectors, strings, a matrix of distances, or structures."}
  metric: {type: str, default: euclidean, help: "The distance, which also decides what the input is read as. See `trivet list`."}
  method:
    choices: [average, single, complete, ward, cure, kmeans, antipole]
    help: The first four keep all distances in memory; cure and kmeans need vectors or an embedding.
  k: {type: int, default: null, help: How many clusters.}
  radius: {type: float, default: null, help: "In place of k: the farthest from a centre (antipole), or the longest link (linkages)."}
  embed:
    choices: [none, fastmap, metricmap, avgmap, minmap, maxmap]
    help: Cluster an embedding, which takes a few true distances for each object.
  dimensions: {type: int, default: 10, help: How many axes the embedding has.}
  max_memory: {type: float, default: 4, help: The GB that a linkage may take. It refuses to start if it needs more.}
  seed: {type: int, default: 0, help: For whatever is random.}
  format: {type: str, default: null, help: "For structures, the reader; otherwise vectors or strings. By default extensions decide."}
  shard_size: {type: int, default: null, help: How many objects go into one task. By default the metric's cost decides.}

stages:
  objects:
    use: read.objects
    with: {path: $input, metric: $metric, format: $format, seed: $seed, shard_size: $shard_size}
  clusters:
    use: cluster.objects
    in: {objects: objects}
    with:
      metric: $metric
      method: $method
      k: $k
      radius: $radius
      embed: $embed
      dimensions: $dimensions
      max_memory: $max_memory
      seed: $seed
  page:
    use: page.object-clusters
    in: {clusters: clusters.clusters, tree: clusters.tree, objects: objects}
    with: {metric: $metric}

outputs:
  clusters.csv: clusters.clusters
  metrics.json: clusters.metrics
  report.html: page

preview:
  clusters.csv: [id, cluster]
