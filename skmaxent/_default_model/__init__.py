"""The default model D of the entropy.

In comes a `ConvexProblem` under a featureless D. Out goes the same under a D that is estimated from
the data, by a trained network.
"""
