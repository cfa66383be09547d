"""Row 5: what is built on fits. Each module or folder is named after its public function.

Start at `sensitivity`, whose table `subgroups` and `simultaneous` extend.
"""
