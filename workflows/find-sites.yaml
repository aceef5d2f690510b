name: find-sites
help: Discover the sites, small sets of residues in one shape, that set a protein family apart.
example: input=sample:peptides background=sample:peptide

params:
  input: {type: path, help: "The family: a file, folder, glob, archive or sample:NAME."}
  background: {type: path, default: null, help: "Unrelated proteins. Without them, support alone ranks."}
  residues: {type: str, default: all, help: "The types that a site may hold: all, polar, or one-letter codes."}
  min_support: {default: 50%, help: "The fewest structures of the input with the site: a count, or a share."}
  tolerance: {type: float, default: 1.5, help: "The most by which a distance may differ, in Å."}
  rmsd: {type: float, default: null, help: "The largest RMSD, in Å. By default half of tolerance."}
  points: {choices: [ca+centroid, ca+cb, ca], help: What stands for a residue.}
  max_sites: {type: int, default: 20, help: The most sites that are reported.}
  format: {type: str, default: null, help: The reader for every file. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many records go into one task.}

stages:
  graphs:
    use: read.structures
    with: {path: $input, format: $format, shard_size: $shard_size}
  ids:
    use: read.ids
    in: {graphs: graphs}
  index:
    use: hash.pairs
    in: {graphs: graphs}
    with: {points: $points}
  background:
    use: read.structures
    with: {path: $background, format: $format, shard_size: $shard_size}
  background_index:
    use: hash.pairs
    in: {graphs: background}
    with: {points: $points}
  sites:
    use: mine.sites
    in: {index: index, background: background_index}
    with: {residues: $residues, min_support: $min_support, tolerance: $tolerance, rmsd: $rmsd, max_sites: $max_sites}
  descriptions:
    use: report.sites
    in: {graphs: graphs, ids: ids, index: index, sites: sites}
  script:
    use: report.pymol
    in: {models: descriptions.pdb}
    with: {file: sites.pdb, superposed: false}
  page:
    use: page.motifs
    in: {summary: descriptions.summary, occurrences: descriptions.occurrences, graphs: graphs}

outputs:
  sites.csv: descriptions.summary
  occurrences.csv: descriptions.occurrences
  sites.pdb: descriptions.pdb
  sites.pml: script
  report.html: page

preview:
  sites.csv: [site, support, background_support, source, nodes, labels]
