"""`TagData`: what it holds, and selecting, pooling and chopping it."""
