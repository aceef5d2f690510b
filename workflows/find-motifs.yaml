name: find-motifs
help: Find the rigid 3D fragments that recur in a collection of structures.
example: input=sample:egfr mutations=1 min_support=5%

params:
  input: {type: path, help: "Structures to mine: a file, folder, glob, archive or sample:NAME."}
  min_size: {type: int, default: 6, help: The fewest nodes in a motif.}
  mutations: {type: int, default: 0, help: How many of a motif's nodes may be missing or relabeled.}
  min_support: {default: 3, help: "The fewest structures with the motif: a count, or a share such as 5%."}
  tolerance: {type: float, default: 0.2, help: "The most by which a distance may differ, in Å."}
  rmsd: {type: float, default: null, help: "The largest RMSD, in Å. By default half of tolerance."}
  decomposer:
    choices: [rigid, windows]
    help: Cut molecules at rotatable bonds, or proteins' backbones into windows of six atoms.
  max_occurrences: {type: int, default: 100, help: "The most structures listed for a motif, or 0 for all."}
  coordinates:
    choices: [3d, build]
    help: SMILES always get conformers; build makes them for flat drawings too.
  seed: {type: int, default: 0, help: For built conformers.}
  format: {type: str, default: null, help: The reader for every file. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many records go into one task.}

stages:
  graphs:
    use: read.structures
    with: {path: $input, format: $format, coordinates: $coordinates, seed: $seed, shard_size: $shard_size}
  atoms:
    switch: $decomposer
    cases:
      rigid: {use: decompose.atoms, in: {graphs: graphs}}
      windows: {use: decompose.backbone, in: {graphs: graphs}}
  ids:
    use: read.ids
    in: {graphs: atoms}
  fragments:
    switch: $decomposer
    cases:
      rigid: {use: decompose.rigid, in: {graphs: atoms}}
      windows: {use: decompose.windows, in: {graphs: atoms}}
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
  motifs:
    use: mine.motifs
    in: {graphs: atoms, fragments: fragments, table: table, members: candidates.members, matches: matches}
    with: {min_support: $min_support, max_occurrences: $max_occurrences}
  alignments:
    use: match.align
    in: {graphs: atoms, ids: ids, fragments: fragments, matches: motifs.listed, motifs: motifs.motifs}
  descriptions:
    use: report.motifs
    in: {graphs: atoms, ids: ids, motifs: motifs.motifs}
  occurrences:
    use: report.occurrences
    in: {alignments: alignments}
  page:
    use: page.motifs
    in: {summary: descriptions.summary, occurrences: occurrences, graphs: atoms}

outputs:
  motifs.csv: descriptions.summary
  occurrences.csv: occurrences
  motifs.sdf: descriptions.sdf
  report.html: page

preview:
  motifs.csv: [motif, size, support, exact_support, source, smiles]
