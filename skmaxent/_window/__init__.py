"""Which data a positive spectrum can explain, and where on the real axis it must lie.

In comes a `Measurement`. Out go `ConsistentData`, whose χ² is compressed to a few rows under errors
that some poles can meet, the `PoleFit` of those poles, and a mesh around them.
"""
