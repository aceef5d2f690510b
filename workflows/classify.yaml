name: classify
help: Learn classes from labelled structures, cross-validate, and label new ones.
example: input=sample:peptides labels=sample:peptide-labels folds=3 predict=sample:peptide

params:
  input: {type: path, help: "Structures to learn from: a file, folder, glob, archive or sample:NAME."}
  labels: {type: path, help: A table with a column of ids and a column of labels.}
  label_column: {type: str, default: label, help: The column of labels.}
  method:
    choices: [motifs, windows, kernel]
    help: 3D motifs of residues or atoms; six-atom backbone windows; or neighbours by graph kernel.
  folds: {type: int, default: 10, help: The parts of the cross-validation.}
  predict: {type: path, default: null, help: New structures to label.}
  tolerance:
    type: float
    default: null
    help: The most by which a distance may differ, in Å. By default 1.5 for residues, 0.2 for atoms.
  rmsd: {type: float, default: null, help: "The largest RMSD, in Å. By default half of tolerance."}
  points: {choices: [ca+centroid, ca+cb, ca], help: What stands for a residue.}
  k: {type: int, default: 5, help: "For kernel: how many neighbours vote."}
  features:
    choices: [refined, haar, mexican-hat]
    help: "For kernel: refined neighbourhood labels, or the cells of G-Hash's wavelet vectors."
  coordinates:
    choices: [3d, build]
    help: SMILES always get conformers; build makes them for flat drawings too.
  seed: {type: int, default: 0, help: "For the folds, the proteins that lend motifs, and built conformers."}
  format: {type: str, default: null, help: The reader for every structure. By default extensions decide.}
  shard_size: {type: int, default: 1000, help: About how many records go into one task.}

stages:
  graphs:
    switch: $method
    cases:
      motifs: &input
        use: read.structures
        with: {path: $input, format: $format, coordinates: $coordinates, seed: $seed, shard_size: $shard_size}
      windows: *input
      kernel:
        use: read.structures
        with: {path: $input, format: $format, coordinates: none, shard_size: $shard_size}
  new:
    switch: $method
    cases:
      motifs: &predict
        use: read.structures
        with: {path: $predict, format: $format, coordinates: $coordinates, seed: $seed, shard_size: $shard_size}
      windows: *predict
      kernel:
        use: read.structures
        with: {path: $predict, format: $format, coordinates: none, shard_size: $shard_size}
  ids:
    use: read.ids
    in: {graphs: graphs}
  new_ids:
    use: read.ids
    in: {graphs: new}
  labels:
    use: read.labels
    in: {ids: ids}
    with: {path: $labels, column: $label_column, folds: $folds, seed: $seed}
  verdicts:
    switch: $method
    cases:
      motifs:
        use: classify.motifs
        in: {graphs: graphs, new: new, ids: ids, labels: labels}
        with: {tolerance: $tolerance, rmsd: $rmsd, points: $points, seed: $seed}
      windows:
        use: classify.windows
        in: {graphs: graphs, new: new, ids: ids, labels: labels}
        with: {tolerance: $tolerance, rmsd: $rmsd}
      kernel:
        use: classify.kernel
        in: {graphs: graphs, new: new, ids: ids, labels: labels}
        with: {k: $k, features: $features}
  report:
    use: report.predictions
    in: {ids: ids, new_ids: new_ids, labels: labels, verdicts: verdicts}
  page:
    use: page.confusion
    in: {metrics: report.metrics}

outputs:
  predictions.csv: report.predictions
  metrics.json: report.metrics
  report.html: page

preview:
  predictions.csv: [id, label, predicted, score]
