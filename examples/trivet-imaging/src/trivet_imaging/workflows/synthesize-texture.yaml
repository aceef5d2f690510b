name: synthesize-texture
help: Grow a new image that looks like a sample of texture.
example: input=sample:gravel shrink=2 crop=96

params:
  input: {type: path, help: "The sample: an image file or sample:NAME."}
  shrink: {type: int, default: 1, help: Divide the sample's width and height by this.}
  crop: {type: int, default: null, help: "After shrinking, keep a central square of this side."}
  width: {type: int, default: null, help: In pixels. By default twice the sample's.}
  height: {type: int, default: null, help: In pixels. By default twice the sample's.}
  levels: {type: int, default: 3, help: "How many resolutions to work through, each twice the last."}
  window: {type: int, default: 7, help: "The side of a neighborhood, which is odd."}
  coherence:
    type: float
    default: 0.5
    help: How much farther than the nearest a pixel may be, as a share, if it continues a patch.
  search: {choices: [exact, approximate], help: "The nearest neighborhood, or the nearest within the budget."}
  budget: {type: int, default: null, help: The most distances for a pixel in an approximate search. By default 256.}
  seed: {type: int, default: 0, help: For the noise that the image starts from.}

stages:
  sample:
    use: imaging.read
    with: {path: $input, shrink: $shrink, crop: $crop}
  texture:
    use: imaging.synthesize
    in: {sample: sample}
    with:
      width: $width
      height: $height
      levels: $levels
      window: $window
      coherence: $coherence
      search: $search
      budget: $budget
      seed: $seed

outputs:
  texture.png: texture.image
  sample.png: sample
  metrics.json: texture.metrics
