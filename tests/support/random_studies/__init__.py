"""Tagging studies composed at random, in which the truth is what happened to untagged animals.

| File | Does | Imports bayestag |
|---|---|---|
| `composing` | Draws a study's dimensions, options and true rates from a seed | No |
| `animals` | Follows numbers of tagged or untagged animals through it | No |
| `truth` | Measures each reported quantity from the tallies of the untagged animals | No |
| `fitting` | Makes the table of returns, and the model that is right for it | Yes |
| `outputs` | Reads the values in a posterior, a summary, a CSV file, sentences and tables | Yes |
| `comparing` | Holds each of those values against the truth | Yes |
"""
