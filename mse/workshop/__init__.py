"""The workshop: the report's page, served live.

A participant's `designs` become procedures through one of the study's `setups`. `previews` run
their first replicates, `room` runs them whole and keeps them, `minutes` hold what the room agreed,
and `server` is the only door to all of it.
"""
