params:
  tasks: {type: int}
stages:
  lines: {use: tiny.all, with: {number: $tasks}}
outputs:
  all.txt: lines
