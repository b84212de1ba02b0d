"""The minimum of Q = χ²/2 − αS + (λ/2)∫x′².

In come a `ConvexProblem` of plain arrays, α and λ. Out goes a `Solution`. Nothing here knows of
Green functions.
"""
