name: embed
help: Give coordinates to objects that have only a distance.
example: input=sample:cubes method=metricmap dimensions=5

params:
  input: {type: path, help: "Vectors, strings, a matrix of distances, or structures."}
  metric: {type: str, default: euclidean, help: "The distance, which also decides what the input is read as. See `trivet list`."}
  method:
    choices: [fastmap, metricmap, avgmap, minmap, maxmap]
    help: The last three write the coordinates of both the first two, and combine their distances.
  dimensions: {type: int, default: 10, help: How many axes.}
  seed: {type: int, default: 0, help: For whatever is random.}
  format: {type: str, default: null, help: "For structures, the reader; otherwise vectors or strings. By default extensions decide."}
  shard_size: {type: int, default: null, help: How many objects go into one task. By default the metric's cost decides.}

stages:
  objects:
    use: read.objects
    with: {path: $input, metric: $metric, format: $format, seed: $seed, shard_size: $shard_size}
  images:
    use: embed.objects
    in: {objects: objects}
    with: {metric: $metric, method: $method, dimensions: $dimensions, seed: $seed}
  page:
    use: page.embedding
    in: {vectors: images.vectors, objects: objects}

outputs:
  vectors.csv: images.vectors
  metrics.json: images.metrics
  report.html: page
