"""The workshop: the report's page, served live.

A participant's `designs` become procedures through one of the study's `setups`. `previews` run them
with a shortcut, `room` confirms and keeps them, and `server` is the only door to all of it.
"""
