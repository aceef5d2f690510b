name: search-motif
help: Find where a 3D motif of residues or atoms occurs in a collection of structures.
example: database=sample:peptides query=sample:peptide nodes=A3,A5:DE,A8

params:
  database: {type: path, help: "Structures to search: a file, folder, glob, archive or sample:NAME."}
  query: {type: path, help: One or more structures that hold the motif.}
  nodes:
    default: all
    help: The motif, such as B57,B102:DE,C195. Semicolons separate several, and ID= ties one to a query.
  mutations: {type: int, default: 0, help: How many of a motif's nodes may be missing or relabeled.}
  tolerance:
    type: float
    default: null
    help: The most by which a distance may differ, in Å. By default 1.5 for residues, 0.2 for atoms.
  rmsd: {type: float, default: null, help: "The largest RMSD, in Å. By default half of tolerance."}
  points: {choices: [ca+centroid, ca+cb, ca], help: What stands for a residue.}
  all: {type: bool, default: false, help: "List every occurrence, rather than each structure's best."}
  max_superposed: {type: int, default: 1000, help: The most hits in hits.pdb or hits.sdf.}
  coordinates:
    choices: [3d, build]
    help: SMILES always get conformers; build makes them for flat drawings too.
  seed: {type: int, default: 0, help: For built conformers.}
  format: {type: str, default: null, help: The reader for the database. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many records go into one task.}

stages:
  query_graphs:
    use: read.structures
    with: {path: $query, coordinates: $coordinates, seed: $seed}
  queries:
    use: read.queries
    in: {graphs: query_graphs}
    with: {nodes: $nodes, points: $points}
  graphs:
    use: read.structures
    with: {path: $database, format: $format, coordinates: $coordinates, seed: $seed, shard_size: $shard_size}
  ids:
    use: read.ids
    in: {graphs: graphs}
  index:
    use: hash.pairs
    in: {graphs: graphs}
    with: {points: $points}
  hits:
    use: match.queries
    in: {graphs: graphs, index: index, queries: queries}
    with: {mutations: $mutations, tolerance: $tolerance, rmsd: $rmsd, points: $points, all: $all}
  ranked:
    use: report.hits
    in: {ids: ids, hits: hits, queries: queries}
  superposed:
    use: report.superposed
    in: {graphs: graphs, hits: hits, queries: queries, table: ranked.table, ranking: ranked.ranking}
    with: {points: $points, max_superposed: $max_superposed}
  script:
    use: report.pymol
    in: {models: superposed.pdb}
    with: {file: hits.pdb}
  page:
    use: page.hits
    in: {hits: ranked.table, queries: query_graphs, graphs: graphs}

outputs:
  hits.csv: ranked.table
  hits.pdb: superposed.pdb
  hits.sdf: superposed.sdf
  hits.pml: script
  report.html: page

preview:
  hits.csv: [query, id, mutations, rmsd, matched]
