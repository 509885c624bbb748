"""The numerical engine: a tape, its peaks, changes of coordinates, and nutpie.

It sees a posterior only as a `Target`, and knows no family and no parameter's name.
"""
