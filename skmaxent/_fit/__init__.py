"""One whole fit, as the steps of the packages before. Start reading at `steps`.

In come `Hyperparameters` and the data. Out goes a `FittedSpectrum`, with its doubts.
"""
