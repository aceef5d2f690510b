params:
  shards: {type: int, default: 4}
  size: {type: int, default: 3}
  factor: {default: 2}
stages:
  numbers: {use: toy.count, with: {shards: $shards, size: $size}}
  scaled: {use: toy.scale, in: {numbers: numbers}, with: {factor: $factor}}
  total: {use: toy.total, in: {numbers: scaled}}
outputs:
  total.csv: total
