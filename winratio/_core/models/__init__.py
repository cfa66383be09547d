"""The classical models that the options, the components and the figures use.

Start at `usual_analyses`. `newton` is the one optimiser, and `life_table` the one product limit.
"""
