name: search-subgraph
help: Find the structures that hold a query graph, SMILES, SMARTS or GLIDE expression.
example: database=sample:egfr query=Nc1ncncc1

params:
  database: {type: path, help: "Structures to search: a file, folder, glob, archive or sample:NAME."}
  query: {help: "A file of queries, a SMILES, smarts:... or glide:..."}
  all: {type: bool, default: false, help: "List every occurrence, not one for each structure."}
  max_occurrences: {type: int, default: 1000, help: "With all: the most for a query in a structure, or 0 for no limit."}
  budget: {type: int, default: 10000000, help: "The most steps for a query in a structure, or 0 for no limit."}
  merge_hydrogens: {type: bool, default: false, help: "A query's [H] atoms ask for hydrogens; RDKit drops them."}
  format: {type: str, default: null, help: The reader for the database. By default extensions decide.}
  shard_size: {type: int, default: 10000, help: About how many records go into one task.}

stages:
  queries:
    use: read.subgraph-queries
    with: {query: $query}
  structures:
    use: read.searchable
    with: {path: $database, format: $format, shard_size: $shard_size}
  ids:
    use: read.ids
    in: {graphs: structures.graphs}
  index:
    use: hash.paths
    in: {graphs: structures.graphs, chemistry: structures.chemistry}
  matches:
    use: match.subgraphs
    in: {index: index, ids: ids, queries: queries}
    with: {all: $all, max_occurrences: $max_occurrences, budget: $budget, merge_hydrogens: $merge_hydrogens}
  hits:
    use: report.matches
    in: {matches: matches, queries: queries, index: index}
  page:
    use: page.subgraph-hits
    in: {hits: hits, queries: queries, graphs: structures.graphs}

outputs:
  hits.csv: hits
  report.html: page

preview:
  hits.csv: [query, id, matched]
