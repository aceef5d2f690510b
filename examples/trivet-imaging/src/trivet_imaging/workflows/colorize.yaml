name: colorize
help: Color a gray image after a similar one.
example: input=sample:motorcycle-right source=sample:motorcycle-left shrink=2

params:
  input: {type: path, help: "The image to color. If it has colors, they serve only to measure the PSNR."}
  source: {type: path, help: The image to take colors from.}
  shrink: {type: int, default: 1, help: Divide the width and height of both by this.}
  features:
    choices: [lpn, ls, una]
    help: "What is compared: the 5×5 luminances (lpn), luminance and deviation (ls), or both (una)."
  search: {choices: [exact, approximate], help: "The nearest neighborhood, or the nearest within the budget."}
  budget: {type: int, default: null, help: The most distances for a pixel in an approximate search. By default 256.}

stages:
  target:
    use: imaging.read
    with: {path: $input, shrink: $shrink}
  source:
    use: imaging.read
    with: {path: $source, shrink: $shrink}
  colorized:
    use: imaging.colorize
    in: {target: target, source: source}
    with: {features: $features, search: $search, budget: $budget}

outputs:
  colorized.png: colorized.image
  metrics.json: colorized.metrics
