"""Tables as Python's own objects: matrices, frames and datasets."""
