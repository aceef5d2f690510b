name: cluster-graphs
help: Cluster graphs by the substructures that they hold.
example: input=sample:cdk2 k=4

params:
  input: {type: path, help: "Graphs to cluster: a file, folder, glob, archive or sample:NAME."}
  features:
    choices: [paths, subdue]
    help: Count shortest paths, or the substructures that compress each graph best.
  method: {choices: [kmeans, antipole], help: k-means with Gonzalez's seeds or Antipole clustering.}
  k: {type: int, default: null, help: How many clusters.}
  tightness: {type: int, default: null, help: "In place of k, for antipole: from 1 (loose) to 4 (tight)."}
  metric:
    choices: [euclidean, angular]
    help: angular compares by the inner product of vectors that are scaled to length 1.
  path_length: {type: int, default: 3, help: "For paths: the most nodes on one."}
  max_features: {type: int, default: 1000, help: The most features to keep.}
  scale: {choices: [sqrt, none], help: "Cluster the counts' square roots, or the counts themselves."}
  seed: {type: int, default: 0, help: For the clusterers.}
  format: {type: str, default: null, help: The reader for every file. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many records go into one task.}

stages:
  graphs:
    use: read.structures
    with: {path: $input, format: $format, coordinates: none, shard_size: $shard_size}
  ids:
    use: read.ids
    in: {graphs: graphs}
  features:
    switch: $features
    cases:
      paths: {use: embed.paths, in: {graphs: graphs}, with: {path_length: $path_length}}
      subdue: {use: embed.subdue, in: {graphs: graphs}, with: {max_features: $max_features}}
  vectors:
    use: embed.counts
    in: {bags: features, ids: ids}
    with: {max_features: $max_features, scale: $scale}
  clustering:
    use: cluster.vectors
    in: {vectors: vectors}
    with: {method: $method, k: $k, tightness: $tightness, metric: $metric, seed: $seed}
  page:
    use: page.vector-clusters
    in: {clusters: clustering.clusters, tree: clustering.tree, vectors: vectors, graphs: graphs}
    with: {metric: $metric}

outputs:
  clusters.csv: clustering.clusters
  metrics.json: clustering.metrics
  report.html: page

preview:
  clusters.csv: [id, cluster]
