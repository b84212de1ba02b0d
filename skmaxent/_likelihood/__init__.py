"""Which data a positive spectrum can explain, and where on the real axis it must lie.

In comes a `Measurement`. Out go `ConsistentData`, whose χ² is compressed to a few rows, and the
`PoleFit` of the poles that meet them.
"""
