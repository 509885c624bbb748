"""Changes of coordinates, from the sampler's ``y`` to the model's ``x``, that straighten ridges."""
