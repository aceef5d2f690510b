params:
  input: {type: path}
  folder: {type: str}
stages:
  graphs: {use: read.structures, with: {path: $input}}
  fragments: {use: decompose.rigid, in: {graphs: graphs}}
  table: {use: hash.triplets, in: {fragments: fragments}}
  memory:
    use: mapped.twice
    in: {table: table, edges: fragments.common_edges}
    with: {folder: $folder}
