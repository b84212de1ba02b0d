"""From the user's numbers to a mean and its noise.

In come bins, or a mean with or without errors. Out goes a `Measurement`: one real vector, without
most of a made-up tail, and the `Whitening` that defines its χ². Start reading at `noise`.
"""
