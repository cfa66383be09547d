"""Each endpoint beside the hierarchy. Start at `components`.

`outcomes` says which usual analysis an endpoint has, and `models` fits it.
"""
