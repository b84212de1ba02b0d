"""One module for each Monte Carlo or DMFT program, with its reader and any writer."""
