"""Row 7: opens what earlier releases pickled. Nothing else in the package knows of them.

A pickle names the module and the class of each object. Start at `names`, which says what each old
name stands for today. `migrations` brings an old layout up to date. Formats 1 to 5 are those of the
releases 0.1.0 to 0.5.0.
"""
