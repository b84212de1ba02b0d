"""The choice of α and λ.

In come a `ConvexProblem` and the `Scales` of its spectrum. Out goes a `Choice`: the solution that
the automatic rule or a classical one prefers.
"""
