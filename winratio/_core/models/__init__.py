"""The classical models that the options, the components and the figures use.

Start at `usual_analyses`. `newton` maximises a likelihood, and `life_table` is the product limit.
"""
