"""The default distance, built without labels in stages that run one way.

scale → project → graph → candidates → consensus → coordinates. `pipeline` calls them in order.
"""
