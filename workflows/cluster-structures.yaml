name: cluster-structures
help: Group structures by the shapes of their rigid parts.
example: input=sample:egfr k=5

params:
  input: {type: path, help: "Structures to cluster: a file, folder, glob, archive or sample:NAME."}
  k: {type: int, help: How many clusters.}
  features:
    choices: [triplets, motifs]
    help: A structure's set of binned triplets, or a bit for each motif.
  method: {choices: [ward, average], help: The linkage.}
  sample_size: {type: int, default: 5000, help: The most structures that the linkage merges. The rest join the nearest cluster.}
  bin_width: {type: float, default: 0.4, help: "For triplets: the width of a side's bins, in Å."}
  min_size: {type: int, default: 5, help: "For motifs: the fewest nodes in one."}
  mutations: {type: int, default: 2, help: "For motifs: how many nodes may be missing or relabeled."}
  tolerance: {type: float, default: 0.2, help: "For motifs: the most by which a distance may differ, in Å."}
  rmsd: {type: float, default: null, help: "For motifs: the largest RMSD, in Å. By default half of tolerance."}
  coordinates:
    choices: [3d, build]
    help: SMILES always get conformers; build makes them for flat drawings too.
  seed: {type: int, default: 0, help: For the sample and for built conformers.}
  format: {type: str, default: null, help: The reader for every file. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many records go into one task.}

stages:
  graphs:
    use: read.structures
    with: {path: $input, format: $format, coordinates: $coordinates, seed: $seed, shard_size: $shard_size}
  ids: {use: read.ids, in: {graphs: graphs}}
  fragments: {use: decompose.rigid, in: {graphs: graphs}}
  table:
    use: hash.triplets
    in: {fragments: fragments}
    with: {tolerance: $tolerance}
  candidates:
    use: mine.candidates
    in: {fragments: fragments}
    with: {min_size: $min_size, tolerance: $tolerance, rmsd: $rmsd}
  matches:
    use: match.motifs
    in: {fragments: fragments, table: table, motifs: candidates.shapes}
    with: {mutations: $mutations, tolerance: $tolerance, rmsd: $rmsd}
  features:
    switch: $features
    cases:
      triplets: {use: hash.triplet-sets, in: {fragments: fragments}, with: {bin_width: $bin_width}}
      motifs: {use: hash.motif-sets, in: {matches: matches}}
  clusters:
    use: cluster.sets
    in: {features: features, ids: ids}
    with: {k: $k, method: $method, sample_size: $sample_size, seed: $seed}
  page:
    use: page.set-clusters
    in: {clusters: clusters.clusters, tree: clusters.tree, features: features, graphs: graphs}

outputs:
  clusters.csv: clusters
  report.html: page

preview:
  clusters.csv: [id, cluster]
