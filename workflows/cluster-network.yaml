name: cluster-network
help: Cluster the nodes of a network by the shortest paths between them.
example: input=sample:villages radius=4

params:
  input: {type: path, help: "One graph: an edge list, or any other graph format."}
  radius: {type: float, help: The longest path from a node to its cluster's centre.}
  weighted: {type: bool, default: true, help: "Whether the edges' weights, if they have any, are their lengths."}
  format: {type: str, default: null, help: The reader. By default the extension decides.}

stages:
  graphs:
    use: read.structures
    with: {path: $input, format: $format, fallback: edge-list, coordinates: none}
  clusters:
    use: cluster.network
    in: {graphs: graphs}
    with: {radius: $radius, weighted: $weighted}
  page:
    use: page.network-clusters
    in: {clusters: clusters, graphs: graphs}
    with: {weighted: $weighted}

outputs:
  clusters.csv: clusters
  report.html: page

preview:
  clusters.csv: [id, cluster, center]
